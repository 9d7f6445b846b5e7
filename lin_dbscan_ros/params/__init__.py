"""Every parameter of the pipeline, for the node, the command line and the library alike."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import cached_property
from os import PathLike
from typing import Any, cast

from lin_dbscan_ros.errors import InputError
from lin_dbscan_ros.params.boxes import BoxParams
from lin_dbscan_ros.params.creases import CreaseParams
from lin_dbscan_ros.params.crop import CropParams
from lin_dbscan_ros.params.declaration import Declaration, Value, param, walk
from lin_dbscan_ros.params.files import find_file, read_file, without_ros_own
from lin_dbscan_ros.params.ground import DropParams, GroundParams
from lin_dbscan_ros.params.legs import LegParams
from lin_dbscan_ros.params.markers import MarkerParams
from lin_dbscan_ros.params.node import NodeParams
from lin_dbscan_ros.params.obstacles import ObstacleParams
from lin_dbscan_ros.params.sensor import SensorParams
from lin_dbscan_ros.params.sensors import SENSOR_ONLY, SHARED, SensorTopics, check_names, own_values
from lin_dbscan_ros.params.shapes import ShapeParams
from lin_dbscan_ros.params.tracks import TrackParams
from lin_dbscan_ros.params.walls import WallParams


@dataclass(frozen=True)
class Params(NodeParams):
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
    crop: CropParams = field(default_factory=CropParams)
    ground: GroundParams = field(default_factory=GroundParams)
    sensor: SensorParams = field(default_factory=SensorParams)
    creases: CreaseParams = field(default_factory=CreaseParams)
    tracks: TrackParams = field(default_factory=TrackParams)
    legs: LegParams = field(default_factory=LegParams)
    markers: MarkerParams = field(default_factory=MarkerParams)
    # New fields go last: released programs may pass those above by position.
    output_frame: str = param(
        "", "A TF frame to give the outputs in, such as base_link. Empty: the input's own."
    )
    drops: DropParams = field(default_factory=DropParams)
    obstacles: ObstacleParams = field(default_factory=ObstacleParams)
    walls: WallParams = field(default_factory=WallParams)
    boxes: BoxParams = field(default_factory=BoxParams)
    shapes: ShapeParams = field(default_factory=ShapeParams)
    overrides: tuple[tuple[str, Value], ...] = ()  # Of single sensors, as ("front.gamma", 0.03).

    def __post_init__(self) -> None:
        for declaration, value in walk(self):
            declaration.check(value)
        self.crop.check_order()
        if self.sensors:
            check_names(self.sensors, DECLARATIONS)
            frames = {each.tracking_frame for each in self._by_sensor.values()}
            if len(frames) > 1:
                raise InputError(
                    f"the sensors would track in different frames, {sorted(frames)}: "
                    "set one fixed_frame for all"
                )

    @property
    def tracking_frame(self) -> str:
        """The TF frame in which objects are followed; "" for the sensor's own."""
        return self.fixed_frame or self.target_frame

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
        sensors = _sensors_in(values, self.sensors)
        own = {name: value for name, value in self.overrides if name.partition(".")[0] in sensors}
        changes: dict[str, Any] = {}
        for name, value in values.items():
            checked = declaration_of(name, sensors).check(value)
            group, _, member = name.partition(".")
            if group in sensors:
                own[name] = checked
            elif member:
                current = changes.get(group, getattr(self, group))
                changes[group] = replace(current, **{member: checked})
            else:
                changes[name] = checked
        return replace(self, **changes, overrides=tuple(sorted(own.items())))

    def values(self) -> dict[str, Value]:
        """Every shared value, and those set for single sensors, by dotted name."""
        return {declaration.name: value for declaration, value in walk(self)} | dict(self.overrides)

    def of_sensor(self, name: str) -> "Params":
        """The set that one of `sensors` runs with. Any other name gets the shared values."""
        return self._by_sensor.get(name, self)

    def topics_of(self, name: str) -> SensorTopics:
        """The input topics that were set for one of `sensors`."""
        own = dict(self.overrides)
        return SensorTopics(*(str(own.get(f"{name}.{key}", "")) for key in SensorTopics._fields))

    @cached_property
    def _by_sensor(self) -> dict[str, "Params"]:
        found = {}
        for name in self.sensors:
            try:
                own = own_values(name, dict(self.overrides))
                found[name] = self.updated({**own, "sensors": ()})
            except InputError as error:
                raise InputError(f"sensor {name}: {error}") from None
        return found


DECLARATIONS = {declaration.name: declaration for declaration, _ in walk(Params())}


def declaration_of(name: str, sensors: Sequence[str] = ()) -> Declaration:
    """Look a parameter up, also under a sensor's name. A misspelt one gets the nearest real one."""
    prefix, _, rest = name.partition(".")
    known, wanted = DECLARATIONS, name
    if prefix in sensors:
        if rest in SHARED:
            raise InputError(f"there is no parameter {name!r}: all sensors share {rest!r}.")
        known, wanted = DECLARATIONS | SENSOR_ONLY, rest
    if wanted in known:
        return replace(known[wanted], name=name)
    is_group = any(each.startswith(f"{prefix}.") for each in DECLARATIONS)
    if not is_group and (rest in SENSOR_ONLY or rest in DECLARATIONS):
        raise InputError(f"there is no parameter {name!r:.60}: is {prefix!r:.60} in `sensors`?")
    related = [each for each in known if wanted in each.split(".")]
    nearest = (related or get_close_matches(wanted.lower(), known, n=1, cutoff=0.0))[0]
    nearest = f"{prefix}.{nearest}" if prefix in sensors else nearest
    raise InputError(f"there is no parameter {name!r:.60}: did you mean {nearest!r}?")


def split_known(values: Mapping[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """The values of our parameters, and a warning for each other one.

    The node only warns of those, because a section under `/**` may serve other nodes too.
    """
    sensors, known, warnings = _sensors_in(values, ()), {}, []
    for name, value in without_ros_own(values).items():
        try:
            declaration_of(name, sensors)
            known[name] = value
        except InputError as error:
            warnings.append(f"{error} It is ignored.")
    return known, warnings


def _sensors_in(values: Mapping[str, object], otherwise: tuple[str, ...]) -> tuple[str, ...]:
    sensors = cast(tuple[str, ...], DECLARATIONS["sensors"].check(values.get("sensors", otherwise)))
    check_names(sensors, DECLARATIONS)
    return sensors
