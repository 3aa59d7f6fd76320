from tests.sweep.conftest import ran

__all__ = ["ran"]
