"""The sections and phrases that the reports of several commands share."""
