"""The one kind of error that users are shown without a traceback."""


class InputError(ValueError):
    """A file, message, parameter or set-up cannot be used. The text names it, and the cause."""
