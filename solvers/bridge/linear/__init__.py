"""Factorises Ipopt's linear systems with QDLDL, which suits a grid's far better than MUMPS does.

`pairing` gives each equality a variable, `factors` uses the pairs in place of pivoting, `ldl`
calls QDLDL, and `systems` checks the solutions.
"""
