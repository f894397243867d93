"""The AC optimal power flow as plain Pyomo. Start reading at `opf.declare_state`."""
