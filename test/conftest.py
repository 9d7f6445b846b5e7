"""Fixtures that tests of every layer share."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def data():
    """The folder of public test data. Tests that ask for it skip when it is absent."""
    folder = Path(os.environ.get("LIN_DBSCAN_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no public test data at {folder}: set LIN_DBSCAN_DATA")
    return folder
