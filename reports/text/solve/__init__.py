"""The result of `solve` in words and tables."""
