"""The outages of one operating point: their power flows, corrective actions and gradients."""
