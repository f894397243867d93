"""Trade-off fronts: ε-constraint solves, and NSGA-II over the plans."""
