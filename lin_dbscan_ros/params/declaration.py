"""Declare a parameter once: ROS descriptors, checks and the reference page all come from it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from numbers import Integral, Real
from typing import Any

from lin_dbscan_ros.errors import InputError

Value = bool | int | float | str | tuple[float, ...] | tuple[str, ...]


@dataclass(frozen=True)
class Declaration:
    """A parameter. Its type is that of its default.

    A tuple is a fixed number of floats. An empty one is any number of names.
    """

    name: str
    default: Value
    description: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[str, ...] = ()

    def check(self, value: object) -> Value:
        """Return `value` in the declared type, or raise an `InputError` that says why not."""
        if isinstance(self.default, bool):
            if not isinstance(value, bool):
                raise self._refusal("true or false", value)
            return value
        if isinstance(self.default, str):
            if self.choices and (not isinstance(value, str) or value not in self.choices):
                raise self._refusal(f"one of {', '.join(self.choices)}", value)
            if not isinstance(value, str):
                raise self._refusal("text", value)
            return value
        if self.default == ():
            if not isinstance(value, list | tuple) or not all(isinstance(n, str) for n in value):
                raise self._refusal("a list of names, such as [front, rear]", value)
            return tuple(filter(None, value))  # ROS has no empty list, and so users write [""].
        if isinstance(self.default, tuple):
            items = value.tolist() if hasattr(value, "tolist") else value
            if not isinstance(items, list | tuple) or len(items) != len(self.default):
                raise self._refusal(f"a list of {len(self.default)} numbers", value)
            return tuple(self._number(item) for item in items)
        number = self._number(value)
        if isinstance(self.default, float):
            return number
        if not number.is_integer():
            raise self._refusal("a whole number", value)
        return int(number)

    def _number(self, value: Any) -> float:
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not is_number or not (isinstance(value, Integral) or math.isfinite(value)):
            raise self._refusal("a finite number", value)
        if self.low is not None and self.high is not None and not self.low <= value <= self.high:
            raise self._refusal(f"from {self.low:g} to {self.high:g} {self.unit}".strip(), value)
        return float(value)

    def _refusal(self, wanted: str, value: object) -> InputError:
        return InputError(f"{self.name} must be {wanted}, not {value!r:.60}")


def param(
    default: Any,
    description: str,
    unit: str = "",
    between: tuple[float, float] | tuple[None, None] = (None, None),
    choices: Sequence[str] = (),
) -> Any:
    """A dataclass field that is a parameter. Every number has a range, `between`."""
    low, high = between
    declaration = Declaration("", default, description, unit, low, high, tuple(choices))
    return field(default=default, metadata={"declaration": declaration})


def walk(group: Any, prefix: str = "") -> Iterator[tuple[Declaration, Any]]:
    """Each parameter in a tree of dataclasses, under its dotted name, with its value."""
    for member in fields(group):
        value = getattr(group, member.name)
        if is_dataclass(value):
            yield from walk(value, f"{prefix}{member.name}.")
        elif member.metadata:
            yield replace(member.metadata["declaration"], name=prefix + member.name), value
