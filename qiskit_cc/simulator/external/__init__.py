"""Other libraries' simulators and backends: what is known of them, and how they are called.

``known_samplers`` describes each, and ``cost`` sizes its work. ``run`` cuts PUBs into calls that
avoid its faults, and makes them. ``vendor_backend`` reads any backend's results.
``core_circuit`` and ``aer_noise`` write a core, and a device's errors, as circuits for them.
"""
