"""The Result, with its tables, prices and files."""
