"""The Newton power flow, and what it measures. It shares no equations with the Pyomo model."""
