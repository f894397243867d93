"""The outages of one base case: their power flows, corrective actions and gradients."""
