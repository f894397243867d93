"""Reads tables of settings as papers print them."""
