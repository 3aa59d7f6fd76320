"""Run a method's requests on a machine, within a budget and into a journal.

Begin at ``loop.Run``, which joins a method to a ``machine.Machine``. See ``docs/architecture.md``.
"""
