"""Study files and settings files, and the ones that come with factsopf."""
