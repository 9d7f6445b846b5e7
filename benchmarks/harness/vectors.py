"""The width of vector that numba may use.

Headline figures use AVX2 at most, which most x86 robots have. A Jetson's vectors are 128 bits wide.
"""

import os

HEADLINE = "AVX2"
WIDE_FEATURES = {
    HEADLINE: ("avx512", "avx10", "evex", "amx"),
    "128-bit": (
        "avx",
        "evex",
        "amx",
        "fma",
        "f16c",
        "vaes",
        "vpclmul",
        "xop",
        "sha512",
        "sm3",
        "sm4",
    ),
    "best": (),
}


def features(width: str) -> str:
    """This processor's features as LLVM names them, with those that are too wide turned off."""
    import llvmlite.binding as llvm

    return ",".join(
        f"{'+' if present and not name.startswith(WIDE_FEATURES[width]) else '-'}{name}"
        for name, present in sorted(llvm.get_host_cpu_features().items())
    )


def limit_vectors(width: str) -> None:
    """Set the width for this process and its children. Call it before numba is imported."""
    os.environ.pop("NUMBA_CPU_FEATURES", None)
    if features(width) != features("best"):
        os.environ["NUMBA_CPU_FEATURES"] = features(width)


def distinct_widths() -> list[str]:
    """The headline width, and those others that differ from it on this processor."""
    first: dict[str, str] = {}
    for width in WIDE_FEATURES:
        first.setdefault(features(width), width)
    return list(first.values())
