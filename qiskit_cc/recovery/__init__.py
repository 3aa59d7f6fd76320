"""Build, plan, run and read the recovery protocols. Begin at ``recover.py``."""
