"""The name and meaning of every score. The help, the gates and the report all come from here."""

import math
from difflib import get_close_matches
from typing import NamedTuple

from lin_dbscan_ros.errors import InputError


class Score(NamedTuple):
    """What a score means, and whether `tune` can maximise it."""

    meaning: str
    maximised: bool = True


WITH_TRUTH = {
    "object_f1": Score("harmonic mean of object precision and recall"),
    "object_precision": Score("share of found objects that match a true one"),
    "object_recall": Score("share of true objects that are matched"),
    "over_segmentation": Score("share of true objects that are split", False),
    "under_segmentation": Score("share of true objects that are joined to something else", False),
    "missed": Score("share of true objects that are mostly in no cluster", False),
    "precision": Score("of the pairs of points in one cluster, the share in one class"),
    "recall": Score("of the pairs of points in one class, the share in one cluster"),
    "f": Score("harmonic mean of pair precision and recall"),
    "rand": Score("Rand index"),
    "jaccard": Score("Jaccard index"),
    "fm": Score("Fowlkes-Mallows index"),
    "nmi": Score("normalised mutual information"),
    "ari": Score("adjusted Rand index"),
}
WITHOUT_TRUTH = {
    "clusters": Score("clusters per frame", False),
    "noise_share": Score("share of points in no cluster, after crop and ground", False),
    "id_stability": Score("share of clusters that keep their id from frame to frame", False),
    "latency_ms": Score("median time for a frame", False),
    "latency_p99_ms": Score("99th percentile of that time", False),
}
SCORES = WITH_TRUTH | WITHOUT_TRUTH


def checked_name(word: str) -> str:
    """A score's name, however it was capitalised. A misspelt one gets the nearest real one."""
    name = word.strip().lower().replace("-", "_").replace(" ", "_")
    if name in SCORES:
        return name
    related = [known for known in SCORES if name in known.split("_")]
    nearest = (related or get_close_matches(name, SCORES, 1, 0.0))[0]
    raise InputError(f"there is no score {word!r:.40}: did you mean {nearest!r}?")


def shown(name: str, value: float) -> str:
    """A score as text. One that has no value is a dash."""
    if math.isnan(value):
        return "-"
    return f"{value:.1f}" if is_amount(name) else f"{value:.4f}"


def is_amount(name: str) -> bool:
    """Whether a score is a count or a time. All others are at most 1."""
    return name == "clusters" or name.endswith("_ms")
