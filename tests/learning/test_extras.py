import importlib
import sys

import pytest


@pytest.mark.parametrize("name", ["torch", "jax"])
def test_a_missing_extra_names_its_install_command(name, monkeypatch):
    monkeypatch.setitem(sys.modules, name, None)
    monkeypatch.delitem(sys.modules, f"graspopt.{name}", raising=False)
    with pytest.raises(ImportError, match=rf'pip install "graspopt\[{name}\]"'):
        importlib.import_module(f"graspopt.{name}")
