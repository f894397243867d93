"""The papers' own method: a metaheuristic on all controls, a power flow, and penalties."""
