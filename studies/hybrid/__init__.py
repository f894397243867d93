"""The hybrid search: a metaheuristic over plans, and an Ipopt solve for each."""
