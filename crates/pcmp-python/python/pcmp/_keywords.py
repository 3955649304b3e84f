"""Errors for keywords that have another name in the command or in a problem file."""

import functools
import inspect
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Parameters = ParamSpec("Parameters")
Returned = TypeVar("Returned")

_PAIRS = "a pair (low, high) for each variable, as in [(0, 10), (0, 5)]"

# Each name that users may bring along, with the keywords that it can mean and how they differ.
_MEANINGS = {
    "all": [("all_solutions", "")],
    "start": [("x0", ""), ("y0", "")],
    "x0": [("start", ""), ("y0", "")],
    "lower": [("bounds", f", which takes {_PAIRS}")],
    "upper": [("bounds", f", which takes {_PAIRS}")],
    "bounds": [("region", f", which takes {_PAIRS}")],
    "definitions": [("set", "")],
    "plane": [("sphere", ", which is False for a plane")],
    "weight": [("weights", "")],
}


def explained(function: Callable[Parameters, Returned]) -> Callable[Parameters, Returned]:
    """`function`, with a TypeError that names the right keyword for such a name."""
    own = inspect.signature(function).parameters

    @functools.wraps(function)
    def checked(*arguments: Parameters.args, **keywords: Parameters.kwargs) -> Returned:
        for given in keywords:
            for keyword, difference in () if given in own else _MEANINGS.get(given, ()):
                if keyword in own:
                    raise TypeError(f"`{given}` is called `{keyword}` here{difference}")
        return function(*arguments, **keywords)

    return checked
