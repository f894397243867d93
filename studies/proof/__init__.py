"""Branch and bound on the semidefinite relaxation, for `--prove`."""
