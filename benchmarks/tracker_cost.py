"""What the tracker costs as the clusters grow in number."""

import numpy as np

from benchmarks.harness import milliseconds, table, verdict
from lin_dbscan_ros import Params, Segmenter

PAGE = "performance"
ORDER = 60

COUNTS = (30, 300, 5000)
TARGET = 0.15e-3  # Seconds a frame, with the fewest clusters.
BLOB = np.mgrid[0:0.05:2j, 0:0.05:2j, 0:0.05:2j].reshape(3, -1).T


def cost(count: int, fleeting: bool, frames: int) -> float:
    """The median seconds of the stage, inside the pipeline, on blobs a metre or so apart."""
    rng = np.random.default_rng(0)
    segmenter = Segmenter(Params.load("paper").updated({"tracks.enabled": True}))
    seconds = []
    for frame in range(frames):
        if fleeting or frame == 0:
            centres = rng.uniform(0, count ** (1 / 3), (count, 1, 3))
        points = centres + 0.9 * BLOB + rng.normal(0, 0.002, (count, 1, 3))
        seconds.append(segmenter.segment(points.reshape(-1, 3)).seconds["tracks"])
    return float(np.median(seconds[frames // 4 :]))


def run(quick: bool) -> str:
    """Time clusters that stay, and the worst case: clusters that never do."""
    frames = 12 if quick else 200
    staying, fleeting = ([cost(n, new, frames) for n in COUNTS] for new in (False, True))
    rows = [
        ["They stay", *map(milliseconds, staying)],
        ["All are new in every frame", *map(milliseconds, fleeting)],
    ]
    return f"""## The tracker

Median milliseconds a frame in the `tracks` stage. Under {milliseconds(TARGET)} with {COUNTS[0]}
clusters that stay: {verdict(staying[0] < TARGET)}.

{table(["Clusters", *map(str, COUNTS)], rows)}"""
