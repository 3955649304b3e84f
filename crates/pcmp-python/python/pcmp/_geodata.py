"""Files and objects with `__geo_interface__`, as the text that the readers take."""

import math
import os
from collections.abc import Mapping
from typing import Any

from ._input import Text


def as_text(given: Any, encoding: str | None) -> Text | None:
    """A file, or GeoJSON in memory; None for anything else."""
    if isinstance(given, str | os.PathLike):
        return Text.of_file(given, encoding)
    data, first = _geojson(given), given
    if data is None and isinstance(given, list | tuple) and given and _geojson(given[0]):
        data, first = {"type": "FeatureCollection", "features": given}, given[0]
    if data is None:
        return None
    data = _tidy(data)
    if (crs := getattr(given, "crs", None)) is not None:
        data.setdefault("crs", {"type": "name", "properties": {"name": _crs_name(crs)}})
    elif not isinstance(first, Mapping):
        # Unlike GeoJSON, a shape of Shapely's does not claim to be in degrees.
        data.setdefault("crs", None)
    return Text.of_data(data)


def _geojson(given: Any) -> Mapping[str, Any] | None:
    data = getattr(given, "__geo_interface__", given)
    return data if isinstance(data, Mapping) else None


def _tidy(given: Any) -> Any:
    """The object without what JSON cannot hold: data frames have dates, and NaN for gaps."""
    data = _geojson(given)
    if data is None:
        return given
    tidy = dict(data)
    if not all(map(math.isfinite, tidy.get("bbox") or ())):
        del tidy["bbox"]
    if isinstance(tidy.get("features"), list | tuple):
        tidy["features"] = [_tidy(feature) for feature in tidy["features"]]
    if "geometry" in tidy:
        tidy["geometry"] = _tidy(tidy["geometry"])
    if isinstance(properties := tidy.get("properties"), Mapping):
        tidy["properties"] = {str(key): _property(value) for key, value in properties.items()}
    return tidy


def _property(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def _crs_name(crs: Any) -> str:
    """GeoPandas keeps its system beside the GeoJSON, as an object of pyproj."""
    return str(crs.to_wkt() if hasattr(crs, "to_wkt") else crs)
