"""Compares metaheuristics by the papers' method, in which a power flow scores each candidate."""
