"""The entrances that learn: ``learn_decoder``, ``learn_unitary``, ``Experiment`` and ``--export``.

To follow ``learn_decoder``, read ``learn.py``, ``settings.py`` and ``learning_run.py``, in turn.
"""
