"""Checks of arguments. Each returns the value, or raises an error that says what to pass."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, TypeVar

from varlib.errors import InputError

T = TypeVar("T")


def check_choice(name: str, value: T, choices: Iterable[Any]) -> T:
    """Require one of a few values."""
    choices = list(choices)
    if any(value == c and isinstance(value, bool) == isinstance(c, bool) for c in choices):
        return value
    spelled = {str(choice).lower(): choice for choice in choices}
    near = get_close_matches(str(value).lower(), spelled, n=1) if isinstance(value, str) else []
    hint = f" Did you mean {spelled[near[0]]!r}?" if near else ""
    raise InputError(f"{name} must be one of {', '.join(map(repr, choices))}; got {value!r}.{hint}")


def check_count(name: str, value: Any, least: int = 1) -> int:
    """Require a whole number."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}; got {value!r}.")
    return int(value)


def check_level(value: Any) -> float:
    """Require a tail probability, and catch a confidence level passed in its place."""
    rule = "level is the tail probability, a number between 0 and 0.5 such as 0.01"
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{rule}; got {value!r}.")
    level = float(value)
    if 0 < level < 0.5:
        return level
    meant = level / 100 if level >= 1 else level
    meant = min(meant, 1 - meant)
    hint = f" Pass {meant:.6g}." if 0 < meant < 0.5 else ""
    raise InputError(f"{rule}; got {level:g}.{hint}")


def check_levels(values: Any) -> tuple[float, ...]:
    """Require one tail probability or several. Repeats are dropped."""
    several = isinstance(values, Iterable) and not isinstance(values, str)
    levels = tuple(dict.fromkeys(map(check_level, values if several else [values])))
    if not levels:
        raise InputError("levels is empty; pass at least one tail probability, such as [0.01].")
    return levels
