"""The limits that hold after an outage."""
