"""IBM's service: its client, devices, primitives and jobs. See ``docs/hardware.md``."""
