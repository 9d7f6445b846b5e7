"""Which sensors there are, and how the node takes their frames: the parameters."""

from dataclasses import dataclass

from lin_dbscan_ros.params.declaration import param


@dataclass(frozen=True, kw_only=True)
class NodeParams:
    """These belong to no group: `Params` inherits them."""

    sensors: tuple[str, ...] = param(
        (),
        "Names for several sensors, such as `[front, rear]`. `front.gamma` then sets `gamma` for "
        "one of them. Empty: one sensor. Read at the start.",
    )
    autostart: bool = param(
        True, "Configure and activate at the start. False: wait for a lifecycle manager."
    )
    timeout: float = param(
        3.0, "A sensor that sends no frame for this long is reported as silent.", "s", (0.1, 3600.0)
    )
    max_rate: float = param(
        0.0, "Segment at most this many frames a second. 0: every frame.", "Hz", (0.0, 1000.0)
    )
    own_thread: bool = param(
        False,
        "Segment a sensor's frames in a thread of its own, so that several sensors can use several "
        "cores. It takes more processor time in all.",
    )
    on_demand: bool = param(False, "Segment a frame only when `~/trigger` is called.")
    depth_scale: float = param(
        0.0,
        "A depth image's units in one metre, such as 4000 for an L515. 0: 1000 for integers, and "
        "1 for floats.",
        "1/m",
        (0.0, 1e6),
    )
    cloud_scale: float = param(
        1.0, "A cloud's units in one metre: 1000 for millimetres.", "1/m", (0.001, 1e6)
    )
