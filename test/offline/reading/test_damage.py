"""Headers that lie and files damaged at random, under caps on memory and time.

LIN_DBSCAN_FUZZ_ROUNDS sets how many damaged copies of each sample are read.
"""

import bz2
import os
import re
import resource
import signal
import struct
import warnings
import zlib
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from offline.reading.formats.samples import CLOUD_FILES, DEPTH, XYZ, image, npy, pcd, ply
from offline.recordings import START_NS, Messages, write_mcap, write_ros1, write_ros2

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.messages import png
from lin_dbscan_ros.offline.reading.formats.pcd import _expand_lzf, decompress_lzf
from lin_dbscan_ros.offline.reading.sources import SourceOptions, open_source

ROUNDS = int(os.environ.get("LIN_DBSCAN_FUZZ_ROUNDS", "60"))
NUMBERS = [b"0", b"-1", b"1e99", b"nan", b"4294967296", b"9" * 30, b"49999999"]
WORDS = [bytes(8), b"\xff" * 8, b"\xff\xff\xff\x7f", b"\0\0\0\x20", b"\1\0\0\0"]


@contextmanager
def capped(megabytes=300, cpu_seconds=20):
    def stop(*_):
        pytest.fail(f"it took over {cpu_seconds} s")

    used = int(re.search(r"VmData:\s*(\d+)", Path("/proc/self/status").read_text())[1]) * 1024
    limits, handler = resource.getrlimit(resource.RLIMIT_DATA), signal.signal(signal.SIGPROF, stop)
    resource.setrlimit(resource.RLIMIT_DATA, (used + megabytes * 2**20, limits[1]))
    signal.setitimer(signal.ITIMER_PROF, cpu_seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)
        resource.setrlimit(resource.RLIMIT_DATA, limits)


def complaints(path):
    """Read an input to its end. Anything but an `InputError`, even a warning, fails the test."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            source = open_source(path, SourceOptions(intrinsics=(500, 500, 10, 10)))
            for frame in source:
                assert len(frame.cloud.xyz()) == len(frame.cloud)
                assert frame.truth is None or len(frame.truth) == len(frame.cloud)
            return "\n".join(source.warnings)
        except InputError as error:
            return str(error)


@pytest.fixture(scope="module", autouse=True)
def compiled(tmp_path_factory):
    """The compiler does not run under the caps."""
    decompress_lzf(b"\0a", 1)
    png.decode_png(memoryview(png.encode_png(DEPTH)))
    np.save(path := tmp_path_factory.mktemp("depth") / "a.npy", DEPTH)
    assert not complaints(path)


def sized_pcd(encoding, points):
    content = pcd(encoding).replace(b"WIDTH 2\nHEIGHT 2", b"WIDTH %d" % points)
    return content.replace(b"POINTS 4\n", b"")


def sized_png(width, height):
    content = image(DEPTH)
    header = b"IHDR" + struct.pack(">II", width, height) + content[24:29]
    return content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]


def sized_tiff(height):
    tag = struct.pack("<HHI", 257, 4, 1)
    return image(DEPTH, "TIFF").replace(tag + b"\x14\0\0\0", tag + struct.pack("<I", height))


def mcap_chunk(size, compression, data):
    body = struct.pack("<QQQII", 0, 0, size, 0, len(compression)) + compression
    body += struct.pack("<Q", len(data)) + data
    return b"\x89MCAP0\r\n\x06" + struct.pack("<Q", len(body)) + body + b"\x89MCAP0\r\n"


def zstd_zeros(megabytes):
    return pytest.importorskip("zstandard").compress(bytes(2**20)) * megabytes


CLAIMS = {
    "points.pcd": (lambda: sized_pcd("binary", 10**12), "the limit is 50,000,000"),
    "bytes.pcd": (lambda: sized_pcd("binary", 49_000_000), "cut short"),
    "rows.pcd": (lambda: sized_pcd("ascii", 49_000_000), "cut short"),
    "count.pcd": (lambda: pcd("ascii").replace(b"COUNT 1", b"COUNT 999999999"), "bytes each"),
    "unpacked.pcd": (
        lambda: sized_pcd("binary_compressed", 40_000_000).replace(
            struct.pack("<I", 64), struct.pack("<I", 640_000_000), 1
        ),
        "damaged",
    ),
    "header.pcd": (lambda: b"# comment\n" * 300_000, "PCD header"),
    "line.pcd": (lambda: sized_pcd("ascii", 5) + b"1 " * 10**6, "line of over"),
    "points.ply": (lambda: ply("ascii").replace(b"x 4", b"x 99999999999"), "the limit is"),
    "bytes.ply": (lambda: ply("binary_big_endian").replace(b"x 4", b"x 49000000"), "cut short"),
    "points.npy": (
        lambda: npy(XYZ).replace(b"(4, 3), }" + b" " * 9, b"(4000000000, 3), }"),
        "limit",
    ),
    "bytes.npy": (
        lambda: npy(XYZ).replace(b"(4, 3), }" + b" " * 7, b"(40000000, 3), }"),
        "cut short",
    ),
    "header.npy": (lambda: b"\x93NUMPY\x02\0\xff\xff\xff\xff{", "not an array"),
    "pixels.png": (lambda: sized_png(9000, 9000), "the limit is"),
    "more_pixels.png": (lambda: sized_png(2**30, 2**30), "limit"),
    "pixels.tiff": (lambda: sized_tiff(3_000_000), "the limit is 50,000,000"),
    "rows.png": (lambda: sized_png(20, 800_000), "does not hold"),
    "rows.tiff": (lambda: sized_tiff(2_000_000), "holds fewer"),
    "chunk.mcap": (lambda: mcap_chunk(2**40, b"", b""), "the limit is 1,073,741,824"),
    "zstd_bomb.mcap": (lambda: mcap_chunk(99, b"zstd", zstd_zeros(5000)), "more than the 99 bytes"),
    "bz2_bomb.mcap": (
        lambda: mcap_chunk(99, b"bz2", bz2.compress(bytes(2**20)) * 999),
        "more than",
    ),
    "header.bag": (lambda: b"#ROSBAG V2.0\n\xff\xff\xff\xff", "cut short"),
}


@pytest.mark.parametrize("name", CLAIMS)
def test_claim_that_the_file_cannot_back_is_refused_under_the_caps(tmp_path, name):
    make, cause = CLAIMS[name]
    if name.endswith(".mcap"):
        pytest.importorskip("mcap")
    (tmp_path / name).write_bytes(make())
    with capped():
        assert re.search(f"{name}: .*{cause}", complaints(tmp_path / name))


def test_metadata_of_nested_aliases_is_passed_over_under_the_caps(tmp_path):
    write_mcap(tmp_path / "a.mcap", Messages().clouds([0]))
    lines = [f"a{k}: &a{k} [{f'*a{k - 1}, ' * 9 if k else 'x'}]" for k in range(30)]
    listing = "rosbag2_bagfile_information: {relative_file_paths: *a29}"
    (tmp_path / "metadata.yaml").write_text("\n".join([*lines, listing]))
    with capped():
        assert complaints(tmp_path) == ""


def damaged(content, random):
    data = bytearray(content)
    for _ in range(random.integers(1, 4)):
        # Headers and indexes stand at the two ends.
        near = int(len(data) ** random.random()) - 1
        at = [near, len(data) - 1 - near, random.integers(len(data) + 1)][random.integers(3)]
        kind, size = random.integers(6), random.integers(1, 9)
        if kind == 0:
            del data[max(at, 1) :]
        elif kind == 1:
            data[at : at + size] = random.bytes(random.integers(1, 9))
        elif kind == 2:
            word = WORDS[random.integers(len(WORDS))]
            data[at : at + len(word)] = word
        elif kind == 3 and (found := list(re.finditer(rb"\b\d+\b", bytes(data[:400])))):
            data[slice(*found[random.integers(len(found))].span())] = NUMBERS[size % len(NUMBERS)]
        else:
            data[at : at + 1] = random.bytes(1)
    return bytes(data)


def messages(ros1=False, depth=False):
    made = Messages(ros1)
    if not depth:
        return made.clouds(range(3), points=5)
    entries = {"/d/camera_info": made.info(DEPTH.shape, 500), "/d/image": made.image(DEPTH, 0)}
    return [(topic, START_NS, message) for topic, message in entries.items()]


def saved(make):
    return lambda path: path.write_bytes(make())


SAMPLES = {
    **{name: saved(lambda name=name: CLOUD_FILES[name]) for name in CLOUD_FILES},
    "depth.npy": saved(lambda: npy(DEPTH)),
    "depth.png": saved(lambda: image(DEPTH)),
    "depth.tiff": saved(lambda: image(DEPTH, "TIFF")),
    "message.bin": saved(lambda: Messages().serialise(messages()[0][2])),
    "chunks.mcap": lambda path: write_mcap(path, messages(), chunk_size=200, enable_crcs=False),
    "flat.mcap": lambda path: write_mcap(path, messages(depth=True), use_chunking=False),
    "zstd.mcap": lambda path: write_mcap(path, messages(), "ZSTD"),
    "plain.bag": lambda path: write_ros1(path, messages(True), chunk_bytes=200),
    "lz4.bag": lambda path: write_ros1(path, messages(True, depth=True), "LZ4"),
    "bag/bag.db3": lambda path: write_ros2(path.parent, messages()),
    "bag/bag.db3.zstd": lambda path: write_ros2(path.parent, messages(), compression="FILE"),
    "bag/metadata.yaml": lambda path: write_ros2(path.parent, messages()),
}


@pytest.mark.parametrize("name", SAMPLES)
def test_damaged_file_gives_frames_or_a_message_that_names_it(tmp_path, name):
    SAMPLES[name](path := tmp_path / name)
    assert complaints(path) == ""
    content = path.read_bytes()
    for seed in range(ROUNDS):
        path.write_bytes(damaged(content, np.random.default_rng(seed)))
        with capped():
            said = complaints(path)
        assert "fit in memory" not in said and (not said or str(path.parent) in said), seed


def test_lzf_of_random_bytes_writes_only_inside_its_array():
    random = np.random.default_rng(0)
    for _ in range(50 * ROUNDS):
        packed = random.choice([0, 0, 1, 2, 31, 32, 64, 224, 255], random.integers(12))
        fenced = np.full(640, 7, np.uint8)
        size = random.integers(20)
        _expand_lzf(np.frombuffer(bytes(packed.tolist()), np.uint8), fenced[320 : 320 + size])
        assert (fenced[:320] == 7).all() and (fenced[320 + size :] == 7).all()
