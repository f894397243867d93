"""The builds of Ipopt, and the calls into them."""
