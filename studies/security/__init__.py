"""Secures an operating point against every outage: screen, cut, and solve again."""
