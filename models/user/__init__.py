"""Takes users' constraints and terms into the model."""
