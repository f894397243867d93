"""Opens the results and checkpoints that earlier versions wrote. No other code knows of those."""
