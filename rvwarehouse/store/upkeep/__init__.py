"""Check, compact and upgrade a warehouse."""
