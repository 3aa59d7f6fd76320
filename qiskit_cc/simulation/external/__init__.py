"""Other libraries' simulators: what is known of them, and how they are called."""
