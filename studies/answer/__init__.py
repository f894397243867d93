"""The way from a study to its answer: plan it, then report what the power flow found."""
