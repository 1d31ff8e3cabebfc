"""The paper's evaluation, run on the product: `python -m verification`. See docs/validation.md."""
