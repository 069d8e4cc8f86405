import importlib.util

import pytest


@pytest.fixture(autouse=True)
def _skip_without_pinocchio():
    if importlib.util.find_spec("pinocchio") is None:
        pytest.skip("pinocchio is not installed")
