"""Results small enough to check on paper."""

from dataclasses import replace

import numpy as np

from lin_dbscan_ros import Cloud, Params, Segmenter

STAMP = 12_000_000_034
PLAIN = Params.load("paper").updated({"gamma": 1.0, "up": "+z"})
IDS = [7, 2**31 - 1]
# A 2×1×0.5 m brick with a corner at (1, 1, 1), no reading, and a lone point.
BRICK = [[x, y, z] for x in (1, 2, 3) for y in (1, 2) for z in (1, 1.5)]
POINTS = np.float32([*BRICK, [np.nan] * 3, [9, 8, 7]]).reshape(2, 7, 3)
POINT_IDS = [IDS[0]] * 12 + [0, IDS[1]]


def segmented(xyz, settings=None, frame_id="camera"):
    cloud = Cloud.from_xyz(xyz, STAMP, frame_id)
    return Segmenter(PLAIN.updated(settings or {})).segment(cloud)


def brick_and_point(settings=None, frame_id="camera"):
    """They have the `IDS`, and the brick moves along y at 0.5 m/s."""
    result = segmented(POINTS, settings, frame_id)
    velocity = np.array([[0, 0.5, 0], [0.01, 0, 0]])
    return replace(result, clusters=replace(result.clusters, id=np.uint32(IDS), velocity=velocity))


def nothing(settings=None):
    return segmented(np.zeros((0, 3)), settings)


def xyz(vector):
    return [vector.x, vector.y, vector.z]


def xyzw(quaternion):
    return [*xyz(quaternion), quaternion.w]


def assert_header(header, frame_id="camera"):
    assert (header.stamp.sec, header.stamp.nanosec, header.frame_id) == (12, 34, frame_id)
