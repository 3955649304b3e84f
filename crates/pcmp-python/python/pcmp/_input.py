"""What the native module is handed: text, and options in their ranges."""

import json
import math
import numbers
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Path = str | os.PathLike[str]

# One byte more than the readers take, so that they refuse a larger file by name.
_MAX_BYTES = (256 << 20) + 1


def path_text(name: str, path: Any) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise ValueError(f"{name} must be a path, not {path!r}")
    return os.fsdecode(path)


@dataclass(frozen=True, repr=False)
class Text:
    """A file's content, or JSON that stands for the user's data and has no `path`."""

    content: bytes
    path: str | None = None
    encoding: str | None = None
    definitions: Sequence[tuple[str, str]] = ()
    has_declared_pair_bounds: bool = False

    @classmethod
    def of_file(cls, path: Path, encoding: str | None = None) -> "Text":
        path = path_text("the file", path)
        if not isinstance(encoding, str | None):
            raise ValueError(f"encoding must be a name, not {encoding!r}")
        with open(path, "rb") as file:
            return cls(file.read(_MAX_BYTES), path, encoding)

    @classmethod
    def of_data(cls, data: Any) -> "Text":
        try:
            return cls(json.dumps(data, allow_nan=False, default=_plain).encode())
        except TypeError as error:
            raise ValueError(str(error)) from None


def _plain(value: Any) -> Any:
    if hasattr(value, "tolist"):
        return value.tolist()
    raise TypeError(f"expected numbers or text, found {type(value).__name__}")


@dataclass(frozen=True)
class Options:
    """The keyword arguments of all solvers."""

    method: str = "auto"
    time_limit: float | None = None
    threads: int | None = None
    gap: float = 1e-6
    memory_limit: float = 1000
    tolerance: float | None = None
    seed: int = 0
    all_solutions: bool = False
    steps: int | None = None
    bundle_size: int | None = None
    iterates: bool = False
    graph: bool = False
    prices: bool = False
    checkpoint: str | None = None
    checkpoint_interval: float = 60
    inside: bool = False
    count: int = 1
    together: bool = False
    spacing: float | None = None
    scale: str | None = None
    each: bool = False
    long_edges: str = "auto"

    def __post_init__(self) -> None:
        for name in ("method", "long_edges"):
            if not isinstance(getattr(self, name), str):
                raise ValueError(f"{name} must be a name, not {getattr(self, name)!r}")
        ranges = [
            ("time_limit", numbers.Real, 0, math.inf),
            ("threads", numbers.Integral, 1, 1024),
            ("gap", numbers.Real, 0, 1),
            ("memory_limit", numbers.Real, 1, math.inf),
            ("tolerance", numbers.Real, 0, 1),
            ("seed", numbers.Integral, 0, 2**64 - 1),
            ("steps", numbers.Integral, 0, 2**32),
            ("bundle_size", numbers.Integral, 1, 2**32),
            ("checkpoint_interval", numbers.Real, 0, math.inf),
            ("count", numbers.Integral, 1, 100_000),
            ("spacing", numbers.Real, 0, math.inf),
        ]
        check_ranges(self, ranges)
        check_choices(self, scale=("range", "none"))


def check_ranges(options: Any, ranges: Sequence[tuple[str, type, float, float]]) -> None:
    """Each range is a field's name, its kind and its ends. A field whose default is None may be."""
    for name, kind, least, most in ranges:
        value = getattr(options, name)
        is_left_out = value is None and getattr(type(options), name) is None
        is_number = isinstance(value, kind)
        if not (is_left_out or (is_number and least <= value <= most)):
            what = "an integer" if kind is numbers.Integral else "a number"
            raise ValueError(f"{name} must be {what} from {least} to {most}, not {value!r}")


def check_choices(options: Any, **choices: Sequence[str]) -> None:
    """Each keyword is a field's name, with the values that it may have beside None."""
    for name, allowed in choices.items():
        if (value := getattr(options, name)) not in (None, *allowed):
            raise ValueError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}")
