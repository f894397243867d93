"""A study from its source, with a call's options and users' code laid over it."""
