"""Compile every kernel between a message coming in and the outputs going out."""

import numpy as np

from lin_dbscan_ros.messages.depth import Intrinsics, depth_to_cloud
from lin_dbscan_ros.messages.outputs import OUTPUTS
from lin_dbscan_ros.messages.png import decode_png, encode_png
from lin_dbscan_ros.messages.rvl import SIZE, decode_rvl
from lin_dbscan_ros.scene.warm_up import warm_up as warm_up_scene

ONE_BLANK_RVL_PIXEL = SIZE.pack(1, 1) + b"\x00\x00\x00\x10"


def warm_up() -> None:
    """Pass a small frame through each, so that no real frame waits for the compiler."""
    decode_rvl(memoryview(ONE_BLANK_RVL_PIXEL))
    depths = decode_png(memoryview(encode_png(np.full((2, 2), 1000, np.uint16))))
    depth_to_cloud(depths, Intrinsics(525.0, 525.0, 0.5, 0.5), 1000.0)
    result = warm_up_scene()
    for output in OUTPUTS:
        output.build(result)
