"""The limits that are monitored after an outage, and what it costs to break them."""
