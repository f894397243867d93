"""What the outage engine and the model tell each other: numbered quantities, and cuts."""
