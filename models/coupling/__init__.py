"""What ties states together: shared sizes, outages and cuts."""
