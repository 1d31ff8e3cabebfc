"""Users' masks: define, keep, advise on and export them."""
