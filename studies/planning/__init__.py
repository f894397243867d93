"""Planning studies: many scenarios and outages, of which Ipopt sees only those that count."""
