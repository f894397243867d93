"""The inner solve: one plan in, Ipopt's outcome out. Every search uses it."""
