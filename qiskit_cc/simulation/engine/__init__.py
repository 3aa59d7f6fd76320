"""Our own simulator, whose cost grows with the non-Clifford core and not with the width."""
