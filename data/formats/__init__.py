"""Case files, a folder a format. `reader` picks one, and each ends in MATPOWER's `tables`."""
