"""The power flows of a whole population at once."""
