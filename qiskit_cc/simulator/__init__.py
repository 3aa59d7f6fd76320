"""Samplers that run on this machine: exact, and under the noise of a snapshot.

A run enters through ``local_jobs``, and a user through ``sampler.CompressedSampler``. ``routes``
then sends each circuit to our own ``engine`` or to an ``external`` simulator. ``noise`` gives
either one a device's errors. See docs/simulation.md.
"""
