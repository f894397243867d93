"""The ask/tell interface, and the parts that several algorithms use."""
