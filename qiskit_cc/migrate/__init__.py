"""Turn what earlier releases stored into what this one stores. No other package knows their forms.

See "Upgrading" in ``docs/formats.md``.
"""
