"""The published scores (Pirrone et al.), for the nine rows whose P, R and F can be reproduced."""

from collections import Counter
from math import comb

import numpy as np
import pytest

from benchmarks.paper import ROWS, SETS, TOLERANCE
from lin_dbscan_ros import lin_dbscan

NOT_REPRODUCED = {("Pathbased", 0.8), ("Vary density", 0.03)}  # Their remarks say why.


def pairs(groups):
    return sum(comb(size, 2) for size in Counter(groups).values())


@pytest.mark.parametrize("row", [row for row in ROWS if row[:2] not in NOT_REPRODUCED])
def test_the_papers_scores_are_reproduced(data, row):
    table = np.genfromtxt(data / "paper" / SETS[row.set].file, str)
    labels, truth = lin_dbscan(table[:, :2].astype(np.float32), row.gamma, row.min_pts), table[:, 2]
    both, found, true = pairs(zip(labels, truth)), pairs(labels), pairs(truth)
    scores = (both / found, both / true, 2 * both / (found + true))
    assert scores == pytest.approx(row.scores[:3], abs=TOLERANCE)
