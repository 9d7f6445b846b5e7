"""People, found by their legs: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True)
class LegParams:
    """The `legs` group."""

    enabled: bool = param(False, "Find people by their legs, heads and motion.")
    max_range: float = param(5.0, "Look for people up to this far away.", "m", (0.5, 20.0))
    min_height: float = param(
        1.1, "What is seen to end below this height is no person.", "m", (0.5, 2.0)
    )
    min_width: float = param(
        0.085, "A thinner upright is the leg of a table or a chair.", "m", (0.02, 0.2)
    )
    min_travel: float = param(
        0.4,
        "A shape that leaves doubt is a person once it has moved so far.",
        "m",
        (0.1, 100.0),
    )
