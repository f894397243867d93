"""Evaluates Pyomo expressions and their derivatives over arrays.

`terms` reads expressions as sums, `shapes` takes the data out of their terms, and `merging` joins
like shapes. `kernels` differentiates each shape once, and `evaluator` runs them in `lanes`.
"""
