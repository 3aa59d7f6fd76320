"""The entrances that run circuits: learning, tomography, recovery, and runs through files.

To follow ``learn_decoder``, read ``learn.py``, ``set_up.py`` and ``learning_run.py``, in turn.
"""
