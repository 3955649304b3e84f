"""Siting and coverage."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _document, _native
from ._arrays import Floats, finite, spread
from ._input import Options, Text
from ._problems import Problem
from ._result import Result, result_of


@dataclass(frozen=True)
class Map:
    """Places and their region, as the native module takes them."""

    points: Floats | Text
    weights: Floats | str | None
    obstacles: list[Text]
    region: str | tuple[list[float], list[float]] | Text
    sphere: bool | None
    columns: list[str] | None
    name: str | None
    decimal: str | None


def _as_text(given: Any, encoding: str | None) -> Text | None:
    """A file, or GeoJSON in memory; None for anything else."""
    if isinstance(given, str | os.PathLike):
        return Text.of_file(given, encoding)
    given = getattr(given, "__geo_interface__", given)
    return Text.of_data(dict(given)) if isinstance(given, Mapping) else None


def _points(given: Any, encoding: str | None) -> Floats | Text:
    return _as_text(given, encoding) or finite("points", given, 2)


def _weights(name: str, given: Any, points: Floats | Text) -> Floats | str | None:
    if given is None or (isinstance(points, Text) and isinstance(given, str)):
        return given
    if isinstance(points, Text) or isinstance(given, str):
        raise ValueError(f"{name} must be a column's name for a file, and numbers for an array")
    weights = spread(name, finite(name, given, 0, 1), len(points))
    if (weights <= 0).any():
        raise ValueError(f"{name}[{np.argmax(weights <= 0)}] must be positive")
    return weights


def _map(
    points: Floats | Text,
    weights: Floats | str | None,
    obstacles: Any,
    region: Any,
    sphere: bool | None,
    columns: Sequence[str] | None,
    name: str | None,
    decimal: str | None,
    encoding: str | None,
) -> Map:
    if not isinstance(points, Text) and (columns, name, decimal) != (None, None, None):
        raise ValueError("columns, name and decimal are for files")
    if not all(isinstance(column, str | None) for column in [name, *_document.listed(columns)]):
        raise ValueError("columns and name must be headers, in text")
    if decimal not in (None, ".", ","):
        raise ValueError(f"decimal must be '.' or ',', not {decimal!r}")
    is_many = isinstance(obstacles, list | tuple)
    texts = [_as_text(item, encoding) for item in (obstacles if is_many else [obstacles])]
    if None in texts:
        raise ValueError("obstacles must be files or GeoJSON")
    return Map(
        points,
        weights,
        [text for text in texts if text is not None],
        _region(region, points, encoding),
        None if sphere is None else bool(sphere),
        None if columns is None else _document.listed(columns),
        name,
        decimal,
    )


def _region(
    given: Any, points: Floats | Text, encoding: str | None
) -> str | tuple[list[float], list[float]] | Text:
    if isinstance(given, str) and given.lower() in ("hull", "box", "globe"):
        return given
    if text := _as_text(given, encoding):
        return text
    ends = _document.ends(given)
    n = max(end.size for end in ends) if isinstance(points, Text) else points.shape[1]
    lower, upper = (spread("the region's bounds", end, n).tolist() for end in ends)
    return lower, upper


def site(
    points: Any,
    *,
    region: Any = "hull",
    weights: ArrayLike | str | None = None,
    obstacles: Any = (),
    inside: bool = False,
    count: int = 1,
    sphere: bool | None = None,
    columns: Sequence[str] | None = None,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    gap: float = 1e-6,
) -> Result:
    """Finds the place farthest from all points, with a proof.

    The result has the `radius` and the `nearest` points. `fun` is the least squared distance, over
    its weight.

    Args:
        points: An array with one row for each point, a CSV or GeoJSON file, or GeoJSON as a
            dictionary or an object with `__geo_interface__`.
        region: `hull`, `box`, `globe`, bounds as for `PCMP`, or polygons in GeoJSON.
        weights: One for each row of an array, or the name of a file's column.
        obstacles: Further files or GeoJSON, with points, lines or polygons to stay far from.
        inside: Whether the whole circle must lie in the region, not only its centre.
        count: How many `places` to find in turn, greedily.
        sphere: Whether points are longitude and latitude, with distances in metres. By default a
            file tells, and an array is flat.
        columns, name, decimal, encoding: A file's coordinate columns, its column of names, its
            decimal mark and its encoding, where these are not found from the file.
        time_limit, threads, gap: As for `solve`.

    Raises:
        ValueError: For bad input.
    """
    options = Options(
        time_limit=time_limit, threads=threads, gap=gap, inside=bool(inside), count=count
    )
    places = _points(points, encoding)
    weighed = _weights("weights", weights, places)
    layout = _map(places, weighed, obstacles, region, sphere, columns, name, decimal, encoding)
    return result_of(_native.site(layout, options))


def cover(
    sets: Any,
    radius: ArrayLike | str | None = None,
    *,
    region: Any = None,
    sphere: bool | None = None,
    columns: Sequence[str] | None = None,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    gap: float = 1e-6,
) -> Result:
    """Decides whether discs, balls or ellipsoids cover a region.

    The result's `status` is the verdict, and `x` the worst covered point. `success` says only that
    there is a verdict.

    Args:
        sets: Centres, given like the points of `site`; or a `PCMP` or its file, whose pieces are at
            most 0 on the sets, and whose domain is the region.
        radius: One for all, one for each row of an array, or the name of a file's column.
        region: As for `site`; the hull by default.
        sphere, columns, name, decimal, encoding, time_limit, threads, gap: As for `site`.

    Raises:
        ValueError: For bad input.
    """
    options = Options(time_limit=time_limit, threads=threads, gap=gap)
    places = sets._text if isinstance(sets, Problem) else _points(sets, encoding)
    if isinstance(places, Text) and _native.is_problem(places):
        if any(given is not None for given in (radius, region, sphere, columns, name, decimal)):
            raise ValueError("a problem has its own sets and region")
        return result_of(_native.cover_by_pieces(places, options))
    if radius is None and not isinstance(places, Text):
        raise ValueError("an array of centres needs a radius")
    shared = None
    if not isinstance(radius, str | None) and (radii := finite("radius", radius, 0, 1)).ndim == 0:
        shared, radius = float(radii), None
    weights = _weights("radius", radius, places)
    if isinstance(weights, np.ndarray):
        weights = weights**2
    region = "hull" if region is None else region
    layout = _map(places, weights, (), region, sphere, columns, name, decimal, encoding)
    return result_of(_native.cover(layout, shared, options))
