"""The report of `appraise`."""
