"""The grid's variables and equations."""
