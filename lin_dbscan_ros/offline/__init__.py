"""Files and bags in; scores, tuning, pictures and reports out."""

from os import PathLike

AnyPath = str | PathLike[str]
