"""Frames of square plates facing the sensor, whose clusters can be told on paper."""

import numpy as np

FIELDS = [("x", "f4"), ("y", "f4"), ("z", "f4"), ("label", "u4")]
SIDE = 20  # Points, 1 cm apart: a plate spans 19 cm.


def plates(*lefts, labels=None):
    """A plate at 1 m from each x of `lefts`, as a cloud with the labels 1, 2, ... or `labels`."""
    across, down = (np.mgrid[:SIDE, :SIDE].reshape(2, -1) + 0.5) / 100
    cloud = np.zeros((len(lefts), SIDE**2), FIELDS)
    cloud["x"], cloud["y"], cloud["z"] = np.array(lefts)[:, None] + across, down, 1.005
    cloud["label"] = np.array(labels or range(1, len(lefts) + 1))[:, None]
    return cloud.ravel()


def save(folder, clouds, truth=True):
    """Write frames that follow each other, as 0.npy, 1.npy, ..., and return the folder's name."""
    folder.mkdir()
    for index, cloud in enumerate(clouds):
        bare = np.column_stack([cloud[axis] for axis in "xyz"])
        np.save(folder / f"{index}.npy", cloud if truth else bare)
    return str(folder)
