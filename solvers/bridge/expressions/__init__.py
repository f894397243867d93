"""Evaluates Pyomo expressions and their derivatives over arrays."""
