"""Convex relaxations, which bound what any plan can reach."""
