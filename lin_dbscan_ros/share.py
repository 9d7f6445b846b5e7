"""Find the files of `config/`, however the package was installed."""

from pathlib import Path

from lin_dbscan_ros.errors import InputError


def config_folder() -> Path:
    """The folder of presets: beside the package in a checkout, else in the install's `share/`."""
    package = Path(__file__).resolve().parent
    installed = (prefix / "share" / package.name / "config" for prefix in package.parents)
    for folder in (package.parent / "config", *installed):
        if (folder / "kinect.yaml").is_file():
            return folder
    raise InputError(f"the presets of {package} are not installed: reinstall the package")
