"""Does the `legs` preset find the people, and nothing else?"""

import json
import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path

import numpy as np

from benchmarks.harness import UnavailableError, data_folder, table, verdict
from benchmarks.harness.identity import Identities, idf1
from benchmarks.harness.labelled import room_frames
from benchmarks.harness.recipe import run_recipe
from benchmarks.pictures import save
from benchmarks.tracks import IN_SIGHT, visible_areas
from lin_dbscan_ros import Params, Segmenter
from lin_dbscan_ros.offline.drawing.pictures import draw
from lin_dbscan_ros.offline.reading.sources import SourceOptions, open_source
from lin_dbscan_ros.offline.simulation import Camera, SimFrame, film, random_room, simulate

PAGE = "quality"
ORDER = 65

FIRST_SEED = 1000  # The detector was developed on seeds below this.
RATE, FRAMES = 10.0, 20
REACH, MATCH = 4.0, 0.4  # Metres.
TARGET = 0.9
URFALL_TARGET = 55
LOW = ((0.2, -10.0), (0.5, 10.0))  # From and to, in metres high and degrees down.
HIGH = ((0.5, 0.0), (1.8, 30.0))
DEFAULT = Params().updated({"legs.enabled": True})
PAIRS = SourceOptions(intrinsics=(527.0, 533.0, 319.5, 239.5), depth_scale=5000.0)
# Model-labelled from pictures of the frames: each person's x and z in metres.
REAL = {
    "kinect/five_people.pcd": [(-0.9, 2.1), (-0.55, 2.45), (0.05, 2.9), (0.5, 2.65), (0.8, 1.9)],
    "depth/people_pairs/person_standing_depth0.png": [(0.05, 1.35)],
    "depth/people_pairs/person_standing_depth1.png": [(0.05, 1.35)],
    "depth/people_pairs/two_people_moving_depth0.png": [(-0.3, 1.55), (0.5, 1.4)],
    "depth/people_pairs/two_people_moving_depth1.png": [(-0.3, 1.6), (0.5, 1.4)],
    "depth/people_pairs/two_people_walking_depth0.png": [(-0.45, 1.1), (0.1, 1.5)],
    "depth/people_pairs/two_people_walking_depth1.png": [(-0.45, 1.1), (0.1, 1.5)],
    "kinect/office1.pcd": [],
    "kinect/milk_cartoon_all_small_clorox.pcd": [],
    "kinect/table_scene_mug_stereo_textured.pcd": [],
}


@dataclass
class Tally:
    """The people found, missed and false, and the ids of each room."""

    counts: Counter[str] = field(default_factory=Counter)
    rooms: list[Identities] = field(default_factory=list)

    def add(self, frame: SimFrame, positions: np.ndarray, ids: Sequence[int]) -> None:
        """Count a frame. A person out of reach or of sight may be reported or not."""
        found = (positions @ frame.pose[:3, :3].T)[:, :2]
        truth = np.reshape([p.position[:2] - frame.pose[:2, 3] for p in frame.people], (-1, 2))
        areas, pairs = visible_areas(frame), match(truth, found)
        counted = [
            k
            for k, person in enumerate(frame.people)
            if areas[person.label] >= IN_SIGHT and math.hypot(*truth[k]) <= REACH
        ]
        hits = [(k, int(ids[pairs[k]])) for k in counted if k in pairs]
        strays = np.delete(found, list(pairs.values()), axis=0)
        false = int((np.hypot(*strays.T) <= REACH).sum())
        self.counts.update(found=len(hits), missed=len(counted) - len(hits), false=false)
        self.rooms[-1].add(len(counted), len(hits) + false, hits)

    def share(self, errors: str) -> float:
        """Precision with "false", and recall with "missed"."""
        return self.counts["found"] / max(self.counts["found"] + self.counts[errors], 1)


def match(truth: np.ndarray, found: np.ndarray) -> dict[int, int]:
    """The report of each true person that has one, the closest pairs first."""
    gaps = np.linalg.norm(truth[:, None] - found, axis=2)
    pairs: dict[int, int] = {}
    for person, report in sorted(np.argwhere(gaps < MATCH).tolist(), key=lambda at: gaps[(*at,)]):
        if person not in pairs and report not in pairs.values():
            pairs[person] = report
    return pairs


def room(
    seed: int, columns: int = 320, driving: bool = False, mount: tuple = LOW
) -> Iterator[SimFrame]:
    """Two walk and one stands among five to nine pieces of furniture."""
    rng = np.random.default_rng([seed, 9])
    (height, pitch), pieces = rng.uniform(*mount), int(rng.integers(5, 10))
    speed, turn = (0.25, rng.uniform(-10, 10)) if driving else (0.0, 0.0)
    camera = Camera(
        height, pitch, columns=columns, rows=columns * 3 // 4, speed=speed, turn_degrees=turn
    )
    return film(
        random_room(seed, FRAMES / RATE, pieces, 2, 1), camera, FRAMES, seed=seed, rate=RATE
    )


def score(rooms: Iterable[Iterable[SimFrame]], params: Params | None = None) -> Tally:
    """Run the untouched preset, or `params`, on each room, from its first frame."""
    tally = Tally()
    for frames in rooms:
        segmenter = Segmenter(params or Params.load("legs"))
        tally.rooms.append(Identities())
        for frame in frames:
            people = segmenter.segment(frame.cloud).people
            tally.add(frame, people.position, people.id.tolist())
    return tally


def score_recipe(rooms: Iterable[Iterator[SimFrame]]) -> Tally:
    """The Open3D recipe on every fifth frame, with each box of a person's size taken for one."""
    tally = Tally(rooms=[Identities()])
    for frame in (frame for frames in rooms for frame in list(frames)[::5]):
        turn = frame.pose[:3, :3]
        level = frame.cloud.xyz() @ turn.T
        middles = [
            box.get_center()
            for box in run_recipe(level, 0.05).boxes
            if 0.25 < box.get_extent()[:2].max() < 0.9 and 0.8 < box.get_extent()[2] < 2.1
        ]
        tally.add(frame, np.reshape(middles, (-1, 3)) @ turn, range(len(middles)))
    return tally


def score_real(path: Path, truth: list[tuple[float, float]]) -> tuple[int, int, int]:
    """The people found, missed and false in one frame on its own."""
    frame = next(iter(open_source(path, PAIRS if path.suffix == ".png" else None)))
    found = Segmenter(Params.load("legs")).segment(frame.cloud).people.position[:, ::2]
    hits = len(match(np.reshape(truth, (-1, 2)), found))
    return hits, len(truth) - hits, len(found) - hits


def score_urfall(frames: int = 60) -> tuple[int, int]:
    """The frames in which the person is reported, and the false reports."""
    chests = json.loads((data_folder() / "rooms/urfall/people.json").read_text())
    segmenter, found, false = Segmenter(Params.load("legs")), 0, 0
    for (cloud, _, _), chest in islice(zip(room_frames("urfall"), chests.values()), frames):
        result = segmenter.segment(cloud)
        gaps = np.hypot(*result.ground.axes[:2] @ (result.people.position - chest["1"]).T)
        found, false = found + (gaps < MATCH).any(), false + (gaps >= MATCH).sum()
    return int(found), int(false)


def frames_with_reports(name: str, in_order: bool) -> str:
    """In how many frames of a set of rooms somebody is reported. Those in order come at 5 Hz."""
    segmenter, reports = Segmenter(Params.load("legs")), []
    for k, (cloud, _, _) in enumerate(room_frames(name)):
        if not in_order:
            segmenter.reset()
        reports.append(len(segmenter.segment(cloud, k / 5).people) > 0)
    return f"{sum(reports)} of {len(reports)} frames of `{name}`"


def save_picture() -> None:
    """The picture of docs/people.md."""
    segmenter = Segmenter(Params.load("legs"))
    for frame in simulate(4, 12, height=0.3, pitch_degrees=-5, furniture=3, rate=RATE):
        result = segmenter.segment(frame.cloud)
    save(draw(result, size=(480, 360)), "people.png")


def run(quick: bool) -> str:
    """Score simulated rooms, and then the real frames."""
    seeds = range(FIRST_SEED, FIRST_SEED + (4 if quick else 48))
    if not quick:
        save_picture()
    few = seeds[: len(seeds) // 4]
    cases = {
        "Still camera, 320×240": score(map(room, seeds)),
        "Still camera, 640×480": score(room(seed, 640) for seed in few),
        "Driving and turning with no TF, 320×240": score(room(s, driving=True) for s in few),
        "Default preset, 0.5–1.8 m high, 0–30° down": score(
            (room(s, mount=HIGH) for s in seeds[::2]), DEFAULT
        ),
    }
    rows = []
    for name, tally in cases.items():
        shares = tally.share("false"), tally.share("missed")
        figures = [f"{figure:.3f}" for figure in (*shares, idf1(tally.rooms))]
        rows.append([name, len(tally.rooms), *figures, verdict(min(shares) >= TARGET)])
    try:
        peer = score_recipe(map(room, few))
        figures = [f"{peer.share(errors):.3f}" for errors in ("false", "missed")]
        rows.append(["Open3D recipe, boxes of a person's size", len(few), *figures, "–", "–"])
    except UnavailableError as reason:
        rows.append([f"Open3D recipe: {reason}", *"–" * 5])
    real = [
        [f"`{Path(name).stem}`", *score_real(data_folder() / name, truth)]
        for name, truth in REAL.items()
    ]
    found, false = score_urfall()
    return f"""## People

The `legs` preset, untouched, on simulated rooms that it was not developed on. Two people walk and
one stands among tables, chairs, bins, boxes, cabinets and posts. Unless stated, the camera is 0.2
to 0.5 m high and pitched by up to 10° either way.
Each room gives {FRAMES} frames at {RATE:g} Hz, and the first
counts too. A person counts within {REACH:g} m while {IN_SIGHT} m² of them shows, and is found by a
report within {MATCH} m. The recipe is told which way is up.

{table(["Case", "Rooms", "Precision", "Recall", "IDF1", f"Both ≥ {TARGET}"], rows)}

Real frames, each on its own, with the same preset. The people's places are model-labelled. These
frames were looked at while the detector was written, and none is from a low camera.

{table(["Frame", "Found", "Missed", "False"], real)}

In `urfall` a person walks away from a wall 4 m off. They are reported in **{found}** of 60 frames
(at least {URFALL_TARGET}: {verdict(found >= URFALL_TARGET)}). False reports: {false}.

Real furniture is taken for a person in {frames_with_reports("d435_low", in_order=True)}, which a
moving stereo camera took with no odometry, in {frames_with_reports("sun_kinect2", in_order=False)},
and in {frames_with_reports("nyu", in_order=False)}."""
