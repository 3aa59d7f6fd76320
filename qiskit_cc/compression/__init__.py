"""The white-box side: rotations and cores read from a gate list. No learner imports it."""
