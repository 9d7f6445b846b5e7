"""The one kind of error that users are shown without a traceback."""

from traceback import walk_tb


class InputError(ValueError):
    """A file, message, parameter or set-up cannot be used. The text names it, and the cause."""


def broken_dependency(error: BaseException) -> str:
    """One line, if `error` came from importing another's library. Else an empty string."""
    importing = [
        frame.f_globals.get("__name__", "").partition(".")[0]
        for frame, _ in walk_tb(error.__traceback__)
        if frame.f_code.co_name == "<module>"
    ]
    libraries = [name for name in importing if name not in ("__main__", __package__)]
    if libraries:
        cause = f"{type(error).__name__}: {error}".strip().partition("\n")[0]
        if "coverage" in cause:  # numba uses, at import, what older releases of that lack.
            cure = "pip install 'coverage>=7.6.1'"
        else:
            cure = "install it again, as docs/install.md says"
        return f"{libraries[0]} is installed but does not load ({cause}): {cure}"
    missing = (error.name or "") if isinstance(error, ModuleNotFoundError) else ""
    if missing and missing.partition(".")[0] != __package__:
        return f"{missing} is not installed: see docs/install.md"
    return ""
