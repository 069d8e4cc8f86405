"""Reference data that lives beside the checkout, under its own licences."""

import json
from pathlib import Path

import pytest

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="the reference data is not present")


def read(name):
    """The content of one JSON file, or an empty dict where the data is absent."""
    return json.loads((DATA / name).read_text()) if DATA.is_dir() else {}
