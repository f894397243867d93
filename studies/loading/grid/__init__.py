"""Applies a study's changes to its case."""
