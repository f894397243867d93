"""Pyomo to Ipopt, and the Newton power flow. The two share nothing."""
