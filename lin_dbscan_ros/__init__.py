"""Labelled objects from every frame of a depth camera, with Lin-DBSCAN."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lin_dbscan_ros.clustering import lin_dbscan
    from lin_dbscan_ros.errors import InputError
    from lin_dbscan_ros.estimator import LinDBSCAN
    from lin_dbscan_ros.params import Params
    from lin_dbscan_ros.scene.cloud import Cloud
    from lin_dbscan_ros.scene.halves.world import WorldHalf
    from lin_dbscan_ros.scene.segmentation import Segmentation
    from lin_dbscan_ros.scene.segmenter import Segmenter

__version__ = "0.1.0"
__all__ = [
    "Cloud",
    "InputError",
    "LinDBSCAN",
    "Params",
    "Segmentation",
    "Segmenter",
    "WorldHalf",
    "lin_dbscan",
]

_MODULES = {
    "Cloud": "scene.cloud",
    "InputError": "errors",
    "LinDBSCAN": "estimator",
    "Params": "params",
    "Segmentation": "scene.segmentation",
    "Segmenter": "scene.segmenter",
    "WorldHalf": "scene.halves.world",
    "lin_dbscan": "clustering",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `lin-dbscan --help` does not wait for numba, and so that the
    # node can limit BLAS's threads before NumPy starts them.
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
