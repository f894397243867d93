"""Stopping a long run in good order, and resuming it."""
