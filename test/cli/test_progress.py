"""Progress on standard error, against a clock that gains a second at each look."""

import itertools
import sys
from types import SimpleNamespace

import pytest

from lin_dbscan_ros.cli import progress as module
from lin_dbscan_ros.cli.progress import progress


@pytest.fixture(autouse=True)
def clock(monkeypatch):
    monkeypatch.setattr(module, "time", SimpleNamespace(monotonic=itertools.count().__next__))


def test_short_work_is_silent_in_a_log(capsys):
    assert list(progress("abc", 3, "run")) == ["a", "b", "c"]
    assert capsys.readouterr() == ("", "")


def test_long_work_logs_a_plain_line_every_five_seconds(capsys):
    list(progress(range(12), 12, "run"))
    lines = "run: 6/12, 1.0 a second, 6 s left\nrun: 11/12, 1.0 a second, 1 s left\n"
    assert capsys.readouterr() == ("", lines)


def test_terminal_gets_one_line_that_is_wiped_even_by_an_error(capsys, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with pytest.raises(ZeroDivisionError):
        list(progress((1 / value for value in (2, 1, 0)), None, "x" * 200))
    err = capsys.readouterr().err
    assert "x: 2/?, 1.0 a second\r" in err and "\n" not in err and err.endswith("\x1b[K\r")
    assert max(map(len, err.split("\r"))) < 80
