"""PYPOWER's .py files. They are read, never run."""
