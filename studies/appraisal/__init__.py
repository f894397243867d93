"""Weighs the options of a study against each other, for `appraise`."""
