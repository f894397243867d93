"""Chooses the devices' number, sites and sizes, and finds whether they pay."""
