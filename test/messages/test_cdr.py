"""The wire format, worked on paper."""

import pytest

from lin_dbscan_ros.messages.cdr import Writer, header, string, with_data


def test_numbers_are_aligned_from_the_end_of_the_preamble():
    writer = Writer(b"")
    writer.put("?", True)
    writer.put("I", 2)
    writer.put("?", True)
    writer.put("d", 1.0)
    assert writer.hex(" ", -4) == "00010000 01000000 02000000 01000000 00000000 00000000 0000f03f"


def test_a_string_counts_its_bytes_and_its_closing_zero():
    assert string("é") == b"\3\0\0\0\xc3\xa9\0"


@pytest.mark.parametrize(
    ("stamp_ns", "expected"),
    [(None, "00000000 00000000"), (2 * 10**9 + 5, "02000000 05000000"), (-1, "ffffffff ffc99a3b")],
)
def test_a_stamp_is_whole_seconds_and_the_nanoseconds_after_them(stamp_ns, expected):
    assert header(stamp_ns, "a").hex(" ", -4) == f"{expected} 02000000 61000000"


def test_data_is_filled_in_place():
    message, data = with_data(b"", 3, b"\x09")
    data[:] = 1, 2, 3
    assert message == bytes([0, 1, 0, 0, 3, 0, 0, 0, 1, 2, 3, 9])
