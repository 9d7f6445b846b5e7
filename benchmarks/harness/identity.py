"""IDF1 (Ristani et al. 2016): the share of sightings that carry their object's one id."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np


@dataclass
class Identities:
    """Counts over the frames of one recording."""

    objects: int = 0  # True sightings.
    reports: int = 0  # Found ones.
    matches: Counter[tuple[int, int]] = field(default_factory=Counter)  # By true label and id.

    def add(self, objects: int, reports: int, pairs: Iterable[tuple[int, int]]) -> None:
        """Count one frame."""
        self.objects, self.reports = self.objects + objects, self.reports + reports
        self.matches.update(pairs)

    def kept(self) -> int:
        """The most matches that are left when each object may have one id, and each id one."""
        from scipy.optimize import linear_sum_assignment

        labels, ids = (sorted({pair[side] for pair in self.matches}) for side in (0, 1))
        counts = np.reshape(
            [self.matches[a, b] for a in labels for b in ids], (len(labels), len(ids))
        )
        return int(counts[linear_sum_assignment(-counts)].sum())


def idf1(recordings: list[Identities]) -> float:
    """The score over several recordings, whose counts are summed."""
    sightings = sum(each.objects + each.reports for each in recordings)
    return 2 * sum(each.kept() for each in recordings) / sightings
