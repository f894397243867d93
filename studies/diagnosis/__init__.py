"""Says why a study has no feasible point, and what would let it go on."""
