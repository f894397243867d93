"""Spares Python work that it would do unasked: collections and imports."""
