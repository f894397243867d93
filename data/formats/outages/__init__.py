"""Files of named outages: PSS/E contingency files and MATPOWER change tables."""
