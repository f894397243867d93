"""Holds points to the independent power flow: the optimiser's, and anyone's settings."""
