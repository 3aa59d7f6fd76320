"""The stage after G: the jobs that look for large entries outside it, and their analysis."""
