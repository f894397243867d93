"""Makes a plan secure against its outages by cuts, with no copy of the grid for each outage.

A cut is one limit after one outage, to first order in the controls. In one round (`rounds.py`):

1. `cut_selection.py` picks the outages and limits that get a cut at the latest point.
2. `outages/cut_rows.py` takes their gradients, and `cut_set.py` adds their penalties, their margins
   and the bounds of the trust region (`trust_region.py`).
3. Ipopt solves the base case under those cuts: the job `Optimise` of `jobs.py`.
4. `outages/screening.py` runs the outages at the new point, with any corrective action, against the
   monitored limits of `limits/`. `assessment.py` and `estimate.py` hold what comes of it.

`flow_jobs.py` hands out steps 2 and 4, and `flow_worker.py` does them. `iteration.py` repeats the
rounds until they gain nothing, and `final_states.py` and `warm_start.py` keep what they end with.
"""
