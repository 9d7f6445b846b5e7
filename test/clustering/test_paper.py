"""The published scores (Pirrone et al.), for the nine rows whose P, R and F can be reproduced."""

from collections import Counter
from math import comb

import numpy as np
import pytest

from lin_dbscan_ros import lin_dbscan

ROWS = [
    ("Aggregation", 1.2, 1, 0.7486, 1, 0.8562),
    ("mouse", 0.02035, 1, 0.9313, 0.7559, 0.8345),
    ("multiple-gaussian-2d.csv", 0.035, 1, 1, 0.7957, 0.8862),
    ("spiral", 1, 1, 1, 1, 1),
    ("Aggregation", 0.595, 1, 0.8445, 0.9568, 0.8971),
    ("mouse", 0.021, 1, 0.9434, 0.8413, 0.8894),
    ("multiple-gaussian-2d.csv", 0.171, 2, 0.9448, 0.9763, 0.9603),
    ("pathbased", 0.826, 1, 0.9899, 0.5920, 0.7409),
    ("vary-density", 0.03615, 1, 1, 0.7069, 0.8283),
]


def pairs(groups):
    return sum(comb(size, 2) for size in Counter(groups).values())


@pytest.mark.parametrize(("name", "gamma", "min_pts", "precision", "recall", "f"), ROWS)
def test_the_papers_scores_are_reproduced(data, name, gamma, min_pts, precision, recall, f):
    rows = np.genfromtxt(data / "paper" / f"{name}.dat", str)
    labels, truth = lin_dbscan(rows[:, :2].astype(np.float32), gamma, min_pts), rows[:, 2]
    both, found, true = pairs(zip(labels, truth)), pairs(labels), pairs(truth)
    scores = (both / found, both / true, 2 * both / (found + true))
    assert scores == pytest.approx((precision, recall, f), abs=0.0002)
