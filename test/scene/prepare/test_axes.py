import numpy as np
import pytest

from lin_dbscan_ros import Cloud, Params
from lin_dbscan_ros.messages.depth import depth_to_cloud
from lin_dbscan_ros.scene.cloud import Intrinsics
from lin_dbscan_ros.scene.frame import Frame

PATCH = np.mgrid[-0.1:0.1:9j, -0.1:0.1:9j, 0:0.1:2j].reshape(3, -1).T


def frame_of(points, **changes):
    return Frame.of(Cloud.from_xyz(points), Params().updated(changes))


@pytest.mark.parametrize(
    ("middle", "up"),
    [((0, 0, 2), [0, -1, 0]), ((2, 0, 0), [0, 0, 1]), ((2, 0, 1.2), [0, 0, 1])],
    ids=["optical", "x forward", "x forward and raised"],
)
def test_up_follows_from_where_the_points_lie(middle, up):
    assert frame_of(PATCH + middle).up.tolist() == up


def test_a_lidar_is_z_up_even_if_it_sees_only_what_is_overhead():
    assert frame_of(PATCH + np.array([0, 0, 2]), **{"sensor.model": "lidar"}).up.tolist() == [
        0,
        0,
        1,
    ]


def test_the_lens_of_a_depth_image_is_kept_and_that_of_a_cloud_is_measured():
    cloud = depth_to_cloud(np.full((30, 40), 1500), Intrinsics(300.0, 300.0, 20.0, 15.0), 1000)
    assert Frame.of(cloud, Params()).focal == 300.0
    assert frame_of(cloud.xyz()).focal == pytest.approx(300, rel=1e-3)
