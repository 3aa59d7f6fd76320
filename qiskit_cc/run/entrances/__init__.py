"""The entrances that learn: ``learn_decoder``, ``learn_unitary``, ``Experiment`` and ``--export``.

To follow ``learn_decoder``, read ``learn.py`` and then ``learning_run.py``.
"""
