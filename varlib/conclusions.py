"""Conclusions that an author writes for one set of parameters, and that the build checks."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from IPython.core.getipython import get_ipython
from IPython.display import display
from IPython.utils.capture import capture_output

from varlib import page

_written_for: dict[str, Any] = {}


class FalseConclusion(AssertionError):
    """The results no longer bear out a sentence of the book."""


def written_for(**parameters: Any) -> None:
    """Name the values of the notebook's parameters that its conclusions were written for."""
    _written_for.clear()
    _written_for.update(parameters)


def apply() -> bool:
    """Whether the notebook runs with the parameters that its conclusions were written for."""
    shell = get_ipython()
    values = shell.user_ns if shell else vars(__import__("__main__"))
    return all(values[name] == value for name, value in _written_for.items())


def checked(text: str, holds: object) -> str:
    """The text, once its condition, or each of several, is seen to be true."""
    cases = np.asarray(holds)
    if cases.dtype != bool or not cases.size:
        raise TypeError(f"holds must be true or false, or several of those; got {holds!r}.")
    if not cases.all():
        places = ", ".join(str(place + 1) for place in np.flatnonzero(~cases))
        which = f"\nFalse, of its {cases.size} conditions: number {places}." * (cases.size > 1)
        raise FalseConclusion(f"The results do not bear this out: {inspect.cleandoc(text)}{which}")
    return text


def conclude(
    text: str | Callable[[], str], holds: object, numbers: Mapping[str, Any] | None = None
) -> None:
    """Show a conclusion as prose, and stop if its condition `holds` is false.

    Under other parameters the conclusion is left out, and a small table of `numbers` stands in its
    place. Pass `text` or `holds` as a function if it can only be worked out for the defaults.
    """
    if not apply():
        if numbers:
            table = pd.DataFrame({"Value": pd.Series(numbers, dtype=object)})
            page.table(table, "The key numbers for these parameters.", data="as above")
        return
    text = checked(text() if callable(text) else text, holds() if callable(holds) else holds)
    with capture_output() as said:
        page.say(text)
    for output in said.outputs:
        display(output.data, raw=True, metadata={"varlib": {"conclusion": True}})
