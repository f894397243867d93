"""The AC optimal power flow as plain Pyomo. Start reading at `opf.declare_state`."""

from ..data.runtime.libraries import load_pyomo

load_pyomo()
