"""Runs the grid through its scenarios, with the devices' sites given."""
