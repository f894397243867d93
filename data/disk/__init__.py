"""Reads and decodes input files, and writes result folders."""
