"""Siting and coverage."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _document, _native
from ._arrays import Floats, finite, spread
from ._geodata import as_text
from ._input import Options, Text, check_choices
from ._keywords import explained
from ._problems import Problem
from ._result import Result, result_of

Points = Floats | Text | None
Region = str | tuple[list[float], list[float]] | Text | None


@dataclass
class Reading:
    """What the user says about the files."""

    sphere: bool | None
    columns: Sequence[str] | None
    name: str | None
    decimal: str | None
    encoding: str | None
    sheet: str | None
    top_rows: str | None
    order: str | None
    ignore_units: bool
    skip_bad_rows: bool

    def __post_init__(self) -> None:
        self.sphere = None if self.sphere is None else bool(self.sphere)
        self.columns = None if self.columns is None else _document.listed(self.columns)
        self.ignore_units, self.skip_bad_rows = bool(self.ignore_units), bool(self.skip_bad_rows)
        names = [self.name, self.sheet, *_document.listed(self.columns)]
        if not all(isinstance(name, str | None) for name in names):
            raise ValueError("columns, name and sheet must be headers, in text")
        check_choices(
            self, decimal=(".", ","), top_rows=("data", "skip"), order=("lat,lon", "lon,lat")
        )

    def is_given(self) -> bool:
        given = (self.columns, self.name, self.decimal, self.sheet, self.top_rows, self.order)
        return any(choice is not None for choice in given)


@dataclass(frozen=True)
class Map:
    """Places and their region, as the native module takes them."""

    points: Points
    weights: Floats | str | None
    obstacles: list[Text]
    region: Region
    reading: Reading


def _points(given: Any, encoding: str | None) -> Floats | Text:
    return as_text(given, encoding) or finite("points", given, 2)


def _weights(name: str, given: Any, points: Points) -> Floats | str | None:
    if given is None or (not isinstance(points, np.ndarray) and isinstance(given, str)):
        return given
    if not isinstance(points, np.ndarray) or isinstance(given, str):
        raise ValueError(f"{name} must be a column's name for a file, and numbers for an array")
    weights = spread(name, finite(name, given, 0, 1), len(points))
    if (weights <= 0).any():
        raise ValueError(f"{name}[{np.argmax(weights <= 0)}] must be positive")
    return weights


def _map(
    points: Points,
    weights: Floats | str | None,
    obstacles: Any,
    region: Any,
    reading: Reading,
) -> Map:
    is_many = isinstance(obstacles, list | tuple)
    texts = [as_text(item, reading.encoding) for item in (obstacles if is_many else [obstacles])]
    if None in texts:
        raise ValueError("obstacles must be files or GeoJSON")
    area = _region(region, points, reading.encoding)
    if reading.is_given() and not (isinstance(points, Text) or texts or isinstance(area, Text)):
        raise ValueError("columns, name, decimal, sheet, top_rows and order are for files")
    return Map(points, weights, [text for text in texts if text is not None], area, reading)


def _region(given: Any, points: Points, encoding: str | None) -> Region:
    if given is None or (isinstance(given, str) and given.lower() in ("hull", "box", "globe")):
        return given
    if text := as_text(given, encoding):
        return text
    ends = _document.ends(given)
    n = points.shape[1] if isinstance(points, np.ndarray) else max(end.size for end in ends)
    lower, upper = (spread("the region's bounds", end, n).tolist() for end in ends)
    return lower, upper


@explained
def site(
    points: Any = None,
    *,
    region: Any = None,
    weights: ArrayLike | str | None = None,
    obstacles: Any = (),
    inside: bool = False,
    each: bool = False,
    count: int = 1,
    sphere: bool | None = None,
    columns: Sequence[str] | None = None,
    name: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    top_rows: str | None = None,
    order: str | None = None,
    ignore_units: bool = False,
    skip_bad_rows: bool = False,
    long_edges: str = "auto",
    time_limit: float | None = None,
    threads: int | None = None,
    gap: float = 1e-6,
) -> Result:
    """Finds the place farthest from all points, with a proof.

    The result has the `radius` and the `nearest` points. `fun` is the least squared distance, over
    its weight.

    Args:
        points: An array with one row for each point, a file as for `pcmp site`, or GeoJSON as a
            dictionary, an object with `__geo_interface__` or a list of those. Without points,
            `inside` gives the largest circle in the region.
        region: `hull` (the default), `box`, `globe`, bounds as for `PCMP`, or polygons in a file
            or in GeoJSON.
        weights: One for each row of an array, or the name of a file's column.
        obstacles: Further files or GeoJSON, with points, lines or polygons to stay far from.
        inside: Whether the whole circle must lie in the region, not only its centre.
        each: Whether each feature of the region gets its own entry in `places`, with its `name`.
            Without points, that is its largest circle.
        count: How many `places` to find in turn, greedily.
        sphere: Whether points are longitude and latitude, with distances in metres. By default a
            file tells, and an array is flat. Where nothing tells, the error asks for it.
        columns, name, decimal, encoding, sheet: A file's coordinate columns, its column of names
            (with `each`, the region's), its decimal mark, its encoding and its sheet, where these
            are not found from the file.
        top_rows: `data` or `skip`: what the rows at the top of a table are, where they could be
            data or not.
        order: `lat,lon` or `lon,lat`: the order of two coordinates in one cell.
        ignore_units: Whether numbers are taken as written, whatever unit their header names.
        skip_bad_rows: Whether rows that cannot be used are left out with a warning.
        long_edges: `short` or `straight`: which way an edge runs whose ends are more than 180
            degrees of longitude apart.
        time_limit, threads, gap: As for `solve`.

    Raises:
        ValueError: For bad input.
    """
    options = Options(
        time_limit=time_limit,
        threads=threads,
        gap=gap,
        inside=bool(inside),
        count=count,
        each=bool(each),
        long_edges=long_edges,
    )
    reading = Reading(
        sphere,
        columns,
        name,
        decimal,
        encoding,
        sheet,
        top_rows,
        order,
        ignore_units,
        skip_bad_rows,
    )
    places = None if points is None else _points(points, encoding)
    weighed = _weights("weights", weights, places)
    layout = _map(places, weighed, obstacles, region, reading)
    return result_of(_native.site(layout, options))


@explained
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
    sheet: str | None = None,
    top_rows: str | None = None,
    order: str | None = None,
    ignore_units: bool = False,
    skip_bad_rows: bool = False,
    long_edges: str = "auto",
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
        sphere, columns, name, decimal, encoding, sheet, top_rows, order, ignore_units,
            skip_bad_rows, long_edges, time_limit, threads, gap: As for `site`.

    Raises:
        ValueError: For bad input.
    """
    options = Options(time_limit=time_limit, threads=threads, gap=gap, long_edges=long_edges)
    reading = Reading(
        sphere,
        columns,
        name,
        decimal,
        encoding,
        sheet,
        top_rows,
        order,
        ignore_units,
        skip_bad_rows,
    )
    places = sets._whole_text("cover") if isinstance(sets, Problem) else _points(sets, encoding)
    if isinstance(places, Text) and _native.is_problem(places):
        if reading.is_given() or any(given is not None for given in (radius, region, sphere)):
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
    layout = _map(places, weights, (), region, reading)
    return result_of(_native.cover(layout, shared, options))
