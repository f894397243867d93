"""The files that go with a RAW case: costs, and shares of pickup."""
