"""The parts that several kinds of device use."""
