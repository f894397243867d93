"""What follows from a network or a study without solving it."""
