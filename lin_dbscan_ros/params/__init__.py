"""Every parameter of the pipeline, for the node, the command line and the library alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from os import PathLike
from typing import Any

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params.creases import CreaseParams
from lin_dbscan_ros.params.crop import CropParams
from lin_dbscan_ros.params.declaration import Declaration, Value, param, walk
from lin_dbscan_ros.params.files import find_file, read_file, without_ros_own
from lin_dbscan_ros.params.ground import DropParams, GroundParams
from lin_dbscan_ros.params.legs import LegParams
from lin_dbscan_ros.params.markers import MarkerParams
from lin_dbscan_ros.params.obstacles import ObstacleParams
from lin_dbscan_ros.params.sensor import SensorParams
from lin_dbscan_ros.params.tracks import TrackParams


@dataclass(frozen=True)
class Params:
    """A checked, unchanging set of parameters. The defaults are the `kinect` preset.

    >>> Params.load("kinect").updated({"crop.max_range": 4}).crop.max_range
    4.0
    """

    gamma: float = param(0.05, "Side of a grid cell, close to the sensor.", "m", (1e-5, 1e5))
    min_pts: int = param(1, "A cell is dense from this many points.", "points", (1, 100_000))
    min_cluster_size: int = param(
        200,
        "Smaller clusters are noise. With a sensor model this holds near the sensor, and falls "
        "with range.",
        "points",
        (1, 1_000_000),
    )
    up: str = param(
        "auto",
        "The cloud's axis that points roughly up, used when `target_frame` is empty. `auto` "
        "tells optical clouds (-y) from x-forward ones (+z) by where their points lie.",
        choices=("auto", "+x", "-x", "+y", "-y", "+z", "-z"),
    )
    target_frame: str = param(
        "", "A TF frame whose z is up, such as base_link. Empty: no transform is needed."
    )
    fixed_frame: str = param(
        "", "A TF frame that stands still, such as odom, to track in. Empty: `target_frame`."
    )
    output_frame: str = param(
        "", "A TF frame to give the outputs in, such as base_link. Empty: the input's own."
    )
    crop: CropParams = field(default_factory=CropParams)
    ground: GroundParams = field(default_factory=GroundParams)
    sensor: SensorParams = field(default_factory=SensorParams)
    creases: CreaseParams = field(default_factory=CreaseParams)
    tracks: TrackParams = field(default_factory=TrackParams)
    legs: LegParams = field(default_factory=LegParams)
    drops: DropParams = field(default_factory=DropParams)
    obstacles: ObstacleParams = field(default_factory=ObstacleParams)
    markers: MarkerParams = field(default_factory=MarkerParams)

    def __post_init__(self) -> None:
        for declaration, value in walk(self):
            declaration.check(value)
        self.crop.check_order()

    @classmethod
    def load(cls, source: str | PathLike[str] = "kinect") -> "Params":
        """Read a preset by name, or a ROS parameter file. What it leaves out keeps its default."""
        path = find_file(source)
        try:
            return cls().updated(without_ros_own(read_file(path)))
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    def updated(self, values: Mapping[str, object]) -> "Params":
        """A copy with `values`, keyed by dotted name. One bad value refuses them all."""
        changes: dict[str, Any] = {}
        for name, value in values.items():
            checked = declaration_of(name).check(value)
            group, _, member = name.partition(".")
            if member:
                checked = replace(changes.get(group, getattr(self, group)), **{member: checked})
            changes[group] = checked
        return replace(self, **changes)

    def values(self) -> dict[str, Value]:
        """Every value, by dotted name."""
        return {declaration.name: value for declaration, value in walk(self)}


DECLARATIONS = {declaration.name: declaration for declaration, _ in walk(Params())}


def declaration_of(name: str) -> Declaration:
    """Look a parameter up. A misspelt name gets the nearest real one."""
    if name in DECLARATIONS:
        return DECLARATIONS[name]
    related = [known for known in DECLARATIONS if name in known.split(".")]
    nearest = (related or get_close_matches(name.lower(), DECLARATIONS, n=1, cutoff=0.0))[0]
    raise InputError(f"there is no parameter {name!r:.60}: did you mean {nearest!r}?")
