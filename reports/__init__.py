"""Shows results. Every report is drawn from what a job saves, and from nothing else."""
