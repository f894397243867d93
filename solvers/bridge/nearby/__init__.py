"""Finishes a solve from a near start by Newton steps of our own, where Ipopt is not needed.

`standard_form` states the problem as Ipopt would, and `steps` solves it or gives up.
"""
