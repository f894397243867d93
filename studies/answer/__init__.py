"""Runs a study's search, and reports what the power flow finds at its best layout."""
