"""Libraries that only some features need."""

import pytest

from lin_dbscan_ros import InputError
from lin_dbscan_ros.offline.optional import require


def test_a_library_that_raises_at_import_gives_one_line(tmp_path, monkeypatch):
    (tmp_path / "shaky.py").write_text("raise AttributeError('numpy has no float_')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError, match=r"Plots needs shaky, .* not load \(numpy has no float_\)"):
        require("shaky", "Plots")
