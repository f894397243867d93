"""The outage engine: the power flow of a grid's own response, and its sensitivities.

`engine.py` is the way in. `docs/outages.md` gives the rules that it follows.
"""
