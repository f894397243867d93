"""Resolves a study's scenarios, outages and prices against its network."""
