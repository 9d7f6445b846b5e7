"""The pictures of the docs: the algorithm alone beside the whole pipeline."""

import numpy as np

from benchmarks.harness import DOCS, KINECT_FRAMES, read_pcd
from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.drawing.pictures import draw

PAGE = "quality"
ORDER = 0
SIZE = (480, 360)
SCENES = {"five_people": "kinect", "office1": "kinect", "milk": "tabletop"}


def panel(name: str, preset: str) -> np.ndarray:

    result = Segmenter(Params.load(preset)).segment(read_pcd(KINECT_FRAMES[name]))
    caption = f"{name}, {preset} preset: {len(result.clusters)} clusters"
    return draw(result, ["front"], SIZE, caption)


def save(picture: np.ndarray, name: str) -> None:
    from PIL import Image

    (DOCS / "images").mkdir(exist_ok=True)
    Image.fromarray(picture).quantize(255).save(DOCS / "images" / name, optimize=True)


def run(quick: bool) -> str:
    rows = [np.hstack([panel(name, "paper"), panel(name, after)]) for name, after in SCENES.items()]
    if not quick:
        save(rows[0], "five-people.png")
        save(np.vstack(rows), "before-and-after.png")
    return """## Before and after

On the left, Lin-DBSCAN alone: the floor joins what stands on it, and far walls shatter. On the
right, the whole pipeline; what it took for ground is dark, and noise is grey. The frames are from
the Point Cloud Library's test data (BSD-3-Clause).

![Three frames, with the algorithm alone and with the pipeline](images/before-and-after.png)"""
