"""Learning G under noise: rounds of Bell shots, pairs proposed and certified, and their signs."""
