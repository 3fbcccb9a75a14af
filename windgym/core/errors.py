"""Checks of user input, worded so that each message names the cause and the way out."""

import difflib
import math
import numbers
import sys
from collections.abc import Collection


def unknown(kind: str, name: object, known: Collection[str]) -> ValueError:
    """Build the error for a name that is not among `known`, suggesting the nearest."""
    by_lower_case = {option.lower(): option for option in known}
    nearest = difflib.get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    hint = f" Did you mean {by_lower_case[nearest[0]]!r}?" if nearest else ""
    choices = f"Choose from: {', '.join(known)}." if known else "There is none to choose from."
    return ValueError(f"Unknown {kind} {name!r}.{hint} {choices}")


def one_of(kind: str, name: object, known: Collection[str]) -> str:
    """Return `name` if it is among `known`."""
    if not isinstance(name, str) or name not in known:
        raise unknown(kind, name, known)
    return name


def number(
    name: str, value: object, *, above: float | None = None, at_least: float | None = None
) -> float:
    """Return `value` as a float if it is a finite number within the given bound."""
    if getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, int) and abs(value) > sys.float_info.max:
        raise ValueError(f"{name} is too large a number.")
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or not math.isfinite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}.")
    checked = float(value)
    if above is not None and checked <= above:
        raise ValueError(f"{name} must be greater than {above:g}, not {checked:g}.")
    if at_least is not None and checked < at_least:
        raise ValueError(f"{name} must be at least {at_least:g}, not {checked:g}.")
    return checked


def whole_number(name: str, value: object, *, at_least: int, at_most: float = math.inf) -> int:
    """Return `value` as an int if it is a whole number within the bounds."""
    checked = number(name, value, at_least=at_least)
    if checked > at_most:
        raise ValueError(f"{name} must be at most {at_most:,}, not {checked:,.0f}.")
    if not checked.is_integer():
        raise ValueError(f"{name} must be a whole number, not {checked:g}.")
    return int(value) if isinstance(value, numbers.Integral) else int(checked)
