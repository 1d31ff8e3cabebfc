"""The methods of `Warehouse`, a topic a file."""
