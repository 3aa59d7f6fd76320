"""IBM's service: its client, its jobs and the shots that it really runs."""
