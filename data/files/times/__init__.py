"""Reads the times of a table's rows."""
