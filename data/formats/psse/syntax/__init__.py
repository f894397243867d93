"""Splits the text of a RAW file into records with named fields."""
