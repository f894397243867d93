"""What the model holds of the outages: cuts, and a stand-in for users' constraints."""
