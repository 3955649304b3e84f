"""Siting and coverage."""

import numbers
from collections.abc import Sequence
from dataclasses import dataclass, replace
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
    rules: Sequence[tuple[str, Floats | Text, float]] = ()
    candidates: Points = None


def _points(given: Any, encoding: str | None, name: str = "points") -> Floats | Text:
    return as_text(given, encoding) or finite(name, given, 2)


def _distances(
    keyword: str, given: Any, encoding: str | None
) -> list[tuple[str, Floats | Text, float]]:
    """The rules of a keyword that takes a pair `(features, distance)`, or a list of such pairs."""

    def is_pair(item: Any) -> bool:
        is_two = isinstance(item, list | tuple) and len(item) == 2
        return is_two and isinstance(item[1], numbers.Real)

    pairs = [given] if is_pair(given) else given
    if not (isinstance(pairs, list | tuple) and all(map(is_pair, pairs))):
        raise ValueError(f"{keyword} must be a pair (features, distance), or a list of such pairs")
    return [(keyword, _points(own, encoding, keyword), float(distance)) for own, distance in pairs]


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
    candidates: Points = None,
) -> Map:
    is_many = isinstance(obstacles, list | tuple)
    texts = [as_text(item, reading.encoding) for item in (obstacles if is_many else [obstacles])]
    if None in texts:
        raise ValueError("obstacles must be files or GeoJSON")
    area = _region(region, points, reading.encoding)
    has_file = texts or any(isinstance(own, Text) for own in (points, area, candidates))
    if reading.is_given() and not has_file:
        raise ValueError("columns, name, decimal, sheet, top_rows and order are for files")
    files = [text for text in texts if text is not None]
    return Map(points, weights, files, area, reading, candidates=candidates)


def _region(given: Any, points: Points, encoding: str | None) -> Region:
    if given is None or (isinstance(given, str) and given.lower() in ("hull", "box", "globe")):
        return given
    if text := as_text(given, encoding):
        return text
    if isinstance(given, list | tuple) and len(given) > 2 and np.isscalar(given[0]):
        raise ValueError(
            "a box is a pair (low, high) for each coordinate, as in [(0, 10), (0, 5)], "
            "where the command's --bounds takes all lower bounds and then all upper ones"
        )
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
    together: bool = False,
    spacing: float | None = None,
    exclude: Any = (),
    keep_away: Any = (),
    within: Any = (),
    candidates: Any = None,
    scale: str | None = None,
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
        count: How many `places` to find: in turn and greedily, unless `together` is given.
        together: Whether all places are chosen at once. The `radius` is then the least distance
            to an obstacle or between two places, and no points are needed.
        spacing: The least distance between places. The `radius` then counts the obstacles alone.
        exclude: Polygons in which no place may lie, given like `obstacles`.
        keep_away: A pair `(features, distance)`, or a list of such pairs. No place is nearer to
            the features, which are given like `points`, and may be lines or polygons.
        within: The same, for features of which one must be within the distance of each place.
        candidates: The points among which places are chosen, given like `points`.
        scale: `range` measures each coordinate by its range over the region, and `none` takes it
            as it is. If neither is given, ranges that differ more than a hundredfold are refused.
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
        together=bool(together),
        spacing=spacing,
        scale=scale,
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
    listed = None if candidates is None else _points(candidates, encoding, "candidates")
    layout = _map(places, weighed, obstacles, region, reading, listed)
    areas = exclude if isinstance(exclude, list | tuple) else [exclude]
    rules = [("exclude", _points(area, encoding, "exclude"), 0.0) for area in areas]
    rules += _distances("keep_away", keep_away, encoding) + _distances("within", within, encoding)
    return result_of(_native.site(replace(layout, rules=rules), options))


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
