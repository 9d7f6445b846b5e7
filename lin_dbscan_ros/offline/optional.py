"""Load the libraries that a robot does without, when a feature needs one."""

from importlib import import_module
from typing import Any

from lin_dbscan_ros.errors import InputError

# Where pip's name is not the module's.
PACKAGES = {
    "PIL": "pillow",
    "sklearn": "scikit-learn",
    "distributed": "'dask[distributed]'",
    "rerun": "rerun-sdk",
}


def require(module_name: str, feature: str) -> Any:
    """Import a module, or say that `feature` ("Reading bags") needs it, and how to get it."""
    library = module_name.partition(".")[0]
    try:
        return import_module(module_name)
    except Exception as error:  # A broken library may raise anything.
        if isinstance(error, ModuleNotFoundError) and error.name in (library, module_name):
            package = PACKAGES.get(library, library)
            raise InputError(f"{feature} needs {library}: pip install {package}") from None
        cause = str(error).strip().partition("\n")[0]
        cure = ": sudo apt install libusb-1.0-0" if "libusb" in cause else ""
        raise InputError(
            f"{feature} needs {library}, which is installed but does not load ({cause}){cure}"
        ) from None
