"""The journal: a run's jobs and their bits, in memory and on disk."""
