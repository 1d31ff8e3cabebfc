"""The one reader of tables, in whatever form people save them: `tables.py` and its steps."""
