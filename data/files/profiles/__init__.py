"""Reads profiles: a row of loads and limits for each period."""
