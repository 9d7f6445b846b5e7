"""Follow the figures from frame to frame. Motion and memory settle what one frame leaves open.

The clusters' tracks cannot serve: one person may be two clusters, and two people one.
"""

import math
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from lin_dbscan_ros.params import Params
from lin_dbscan_ros.scene.people.uprights import DOUBTFUL, SURE
from lin_dbscan_ros.scene.tracks.motion import SURE_HITS, VELOCITY_TIME, WALKING
from lin_dbscan_ros.scene.tracks.tracker import MAX_ID, Ids

GATE = 0.4  # Metres by which a prediction may be off, however fresh,
DRIFT = 0.5  # and how many more once it is a second old.
DOUBTFUL_GATE = 0.3  # The gate for a figure whose shape says nothing.
POSITION_TIME = 0.06  # Seconds in which a trail takes on a new position,
BELIEF_TIME = 1.5  # and new evidence.
BELIEVED = 0.2  # The mean evidence that makes a person.
RANK_METRES = 0.3  # What a second unseen costs in matching, and full belief gains.
COASTING = 0.25  # Seconds for which someone who is lost from sight is still reported.
PARTED = 1.0  # Metres. Two sensors that give one id to figures further apart see two people.
MAX_TRAILS = 256


@dataclass(eq=False)
class Trail:
    """One figure through time, in the fixed frame."""

    position: np.ndarray
    origin: np.ndarray  # Where it was when motion was last in doubt.
    heading: np.ndarray  # Its velocity when it last walked.
    velocity: np.ndarray = field(default_factory=lambda: np.zeros(3))
    unseen: float = 0.0  # Seconds.
    hits: int = 1
    evidence: float = 0.0  # The latest,
    belief: float = 0.0  # and its recent mean.
    id: int = 0  # Given when it is first taken for a person.
    reported: bool = False  # In the last frame of its sensor.

    @property
    def predicted(self) -> np.ndarray:
        """Where it should be now."""
        return self.position + self.velocity * self.unseen

    @property
    def walks(self) -> bool:
        """Whether it moves, by more than jitter would explain."""
        return self.hits >= SURE_HITS and math.hypot(*self.velocity) > WALKING

    def move_to(self, position: np.ndarray) -> None:
        """Take in a sighting."""
        self.hits += 1
        trust = max(self.unseen / (self.unseen + POSITION_TIME), 2 / self.hits)
        step = trust * (position - self.predicted)
        self.position = self.predicted + step
        self.velocity += step * max(1 / (self.unseen + VELOCITY_TIME), 1 / self.hits / self.unseen)
        self.unseen = 0.0
        if self.walks:
            self.heading = self.velocity.copy()

    def weigh(self, evidence: float, seconds: float, min_travel: float) -> None:
        """Take in what its shape says. To have walked some way is as good as any shape."""
        has_walked = self.walks and math.dist(self.position, self.origin) > min_travel
        self.evidence = SURE if has_walked else evidence
        gain = max(seconds / (seconds + BELIEF_TIME), 1 / self.hits)
        self.belief += gain * (self.evidence - self.belief)


class Trails:
    """The trails of one sensor."""

    def __init__(self, ids: Ids) -> None:
        self._trails: list[Trail] = []
        self._ids = ids

    def clear(self) -> None:
        """Forget them all."""
        self._trails = []

    def after(self, seconds: float) -> list[Trail]:
        """The people's trails as another sensor should find them, at an earlier or later stamp."""
        return [replace(trail, unseen=trail.unseen + seconds) for trail in self._trails if trail.id]

    def doubt_motion(self) -> None:
        """Discount how far the trails have come, as it may be the sensor that moved."""
        for trail in self._trails:
            trail.origin = trail.position

    def update(
        self,
        figures: np.ndarray,
        sensor: np.ndarray,
        seconds: float,
        params: Params,
        others: list[Trail],
    ) -> list[Trail]:
        """Take in (f, 4) positions with their evidence. Return the people, in order of id."""
        self._trails = [t for t in self._trails if t.unseen <= params.tracks.memory][-MAX_TRAILS:]
        for trail in self._trails:
            trail.unseen += seconds
        owners = self._match(figures[:, :3], figures[:, 3])
        for k, (position, evidence) in enumerate(zip(figures[:, :3], figures[:, 3])):
            if k in owners:
                owners[k].move_to(position)
            else:
                owners[k] = Trail(position, position, heading=sensor - position)
                self._trails.append(owners[k])
            owners[k].weigh(evidence, seconds, params.legs.min_travel)
        if others:
            self._share_ids(list(owners.values()), others)
        people = [t for t in owners.values() if t.evidence == SURE or t.belief > BELIEVED]
        for person in people:
            if not person.id:
                person.id = self._ids.last = self._ids.last % MAX_ID + 1
        people += self._coasting(people)
        for trail in self._trails:
            trail.reported = trail in people
        return sorted(people, key=lambda person: person.id)

    def _share_ids(self, in_sight: list[Trail], others: list[Trail]) -> None:
        """Take over the id and the belief that other sensors have for the same person."""
        for own, other in product(in_sight, others):
            apart = math.dist(own.position, other.predicted) > PARTED
            if own.id == other.id and other.reported and apart and own.hits <= other.hits:
                own.id = 0
        pairs = [(math.dist(a.position, b.predicted), a, b) for a, b in product(in_sight, others)]
        settled = set()
        for gap, own, other in sorted(pairs, key=lambda pair: pair[0]):
            # What has long stood here is not the person who walks past it in another view.
            alike = own.id or own.walks or own.evidence > DOUBTFUL
            arrived = own.hits <= 2 * SURE_HITS or (other.reported and alike)
            drift = DRIFT * min(abs(other.unseen), 1.0)
            gate = GATE + drift if own.evidence > DOUBTFUL or own.hits == 1 else DOUBTFUL_GATE
            if own in settled or gap > gate or not arrived:
                continue
            settled.add(own)
            if not 0 < own.id < other.id and all(other.id != each.id for each in in_sight):
                own.id, own.belief = other.id, max(own.belief, other.belief)
                if own.hits < min(other.hits, SURE_HITS):
                    own.velocity, own.heading = other.velocity.copy(), other.heading
                    own.hits = min(other.hits, SURE_HITS)
        shown = {each.id for each in in_sight}
        shown |= {other.id for other in others if other.reported and other.unseen < COASTING}
        self._trails = [t for t in self._trails if not (t.unseen and t.id and t.id in shown)]

    def _match(self, positions: np.ndarray, evidence: np.ndarray) -> dict[int, Trail]:
        """The trail of each figure that has one. Near, fresh and believed trails choose first."""
        predicted = np.reshape([trail.predicted for trail in self._trails], (-1, 1, 3))
        gaps = np.linalg.norm(positions - predicted, axis=2)
        unseen, belief = np.reshape([(t.unseen, t.belief) for t in self._trails], (-1, 2)).T
        gates = GATE + DRIFT * np.minimum(unseen, 1.0)[:, None]
        # Someone who steps behind a cupboard must not hand their trail over to it.
        rows, columns = np.nonzero(gaps < np.where(evidence > DOUBTFUL, gates, DOUBTFUL_GATE))
        order = np.argsort(
            gaps[rows, columns] + RANK_METRES * (unseen - belief)[rows], kind="stable"
        )
        owners: dict[int, Trail] = {}
        for row, column in zip(rows[order].tolist(), columns[order].tolist()):
            if column not in owners and self._trails[row] not in owners.values():
                owners[column] = self._trails[row]
        return owners

    def _coasting(self, in_sight: list[Trail]) -> list[Trail]:
        return [
            trail
            for trail in self._trails
            if 0 < trail.unseen <= COASTING
            and trail.id
            and trail.belief > BELIEVED
            and trail.hits > 1
            and all(math.dist(trail.predicted, other.position) > GATE for other in in_sight)
        ]


def everyone(trails: list[Trail]) -> list[Trail]:
    """Of all sensors' trails, the one of each reported person that has been followed best."""
    ranked = sorted(trails, key=lambda trail: (trail.id, -trail.unseen // COASTING, trail.hits))
    return list({trail.id: trail for trail in ranked if trail.reported}.values())
