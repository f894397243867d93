"""IEEE Common Data Format."""
