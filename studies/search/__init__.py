"""The hybrid search: the outer loop over plans, and Ipopt's solve of one plan."""
