"""Conic programs: Clarabel's solution, and what its multipliers prove."""
