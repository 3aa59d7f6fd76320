"""Grids of learning runs, with tables and plots of their means. See docs/sweeps.md.

``run`` is the entrance. It has ``config`` expand a configuration into the instances of ``grid``,
runs each ``instance`` that the ``results_file`` lacks, and hands the means
of ``summary`` to ``printing`` and ``figures``.
"""
