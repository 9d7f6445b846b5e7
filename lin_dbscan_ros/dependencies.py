"""Say in one line that a library is missing or broken, where Python would print a traceback."""

import traceback

CURES = {  # By a word in the error.
    "coverage": 'pip install --upgrade coverage, or pip install "numba==0.60.*"',
    "libusb": "sudo apt install libusb-1.0-0",
    "NumPy": "install a release of it that was built for this NumPy, or the NumPy that it asks for",
}
# Where pip's name is not the module's.
PACKAGES = {
    "PIL": "pillow",
    "sklearn": "scikit-learn",
    "distributed": "'dask[distributed]'",
    "yaml": "PyYAML",
    "rerun": "rerun-sdk",
}


def broken_library(error: BaseException) -> str:
    """The sentence for an error that came from importing another's package; else nothing."""
    frames = [frame for frame, _ in traceback.walk_tb(error.__traceback__)]
    loading = [f.f_globals.get("__name__", "") for f in frames if f.f_code.co_name == "<module>"]
    libraries = [name.partition(".")[0] for name in loading]
    if foreign := [name for name in libraries if name not in (__package__, "__main__")]:
        return f"{foreign[0]} is installed but does not load{cause_and_cure(error)}"
    library = (error.name or "").partition(".")[0] if isinstance(error, ImportError) else ""
    if not library or library == __package__:
        return ""
    if isinstance(error, ModuleNotFoundError) and error.name == library:
        return f"{library} is not installed: pip install {PACKAGES.get(library, library)}"
    return f"{library} is installed but does not load{cause_and_cure(error)}"


def cause_and_cure(error: BaseException) -> str:
    """The first line of an import's error in brackets, and the cure if one is known."""
    cause = str(error).strip().partition("\n")[0][:300] or type(error).__name__
    cure = next((f": {cure}" for word, cure in CURES.items() if word.lower() in cause.lower()), "")
    return f" ({cause}){cure}"
