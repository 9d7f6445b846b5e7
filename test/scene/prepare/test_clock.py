import numpy as np
import pytest

from lin_dbscan_ros import Params, Segmenter

CUBE = np.mgrid[0:0.2:0.02, 0:0.2:0.02, 1:1.2:0.02].reshape(3, -1).T


@pytest.mark.parametrize(("stamp", "expected"), [(9.9, 2), (9.0, 1)], ids=["late", "rewound"])
def test_a_late_frame_keeps_the_ids_and_a_rewound_bag_does_not(stamp, expected):
    segmenter = Segmenter(Params.load("paper").updated({"tracks.enabled": True}))
    segmenter.segment(np.vstack([CUBE, CUBE + 3]), 10.0)
    assert segmenter.segment(CUBE + 3, stamp).clusters.id.tolist() == [expected]
