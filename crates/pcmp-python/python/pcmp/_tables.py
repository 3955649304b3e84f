"""The tables of a road network as the text that its readers take."""

import csv
import io
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ._arrays import floats, is_sparse, triples
from ._input import Text

# What the columns of a plain array are: for a network, those of a TNTP file.
NETWORK = ("from", "to", "capacity", "length", "free_time", "b", "power", "speed", "toll", "type")
NODES = ("node", "x", "y")
TURNS = ("from", "via", "to", "penalty")


@dataclass(frozen=True)
class Table:
    """A file, or data as CSV. Errors call data by its `role`, and name a row if it `has_rows`."""

    text: Text
    role: str
    has_rows: bool = True


def table(name: str, data: Any, encoding: str | None, order: Sequence[str] = ()) -> Table:
    """From a path, named columns, rows as dictionaries, or an array with its columns in `order`."""
    if isinstance(data, str | os.PathLike):
        return Table(Text.of_file(data, encoding), name)
    columns = _named_columns(data)
    if columns is None:
        array = floats(name, data) if order else np.empty(0)
        if array.ndim != 2 or array.shape[1] > len(order):
            plain = f", or an array with the columns {', '.join(order)}" if order else ""
            raise ValueError(f"{name} must be a path or have named columns{plain}")
        columns = dict(zip(order, array.T, strict=False))
    return Table(_text(name, columns), name)


def trips_table(data: Any, encoding: str | None) -> Table:
    """Also from a dictionary by pairs, or a square matrix whose zones count from 1."""
    if isinstance(data, Mapping) and all(isinstance(key, tuple) and len(key) == 2 for key in data):
        return _trips([pair[0] for pair in data], [pair[1] for pair in data], list(data.values()))
    if _is_labelled_matrix(data):
        return _matrix(data, np.asarray(data.index), np.asarray(data.columns))
    if isinstance(data, str | os.PathLike) or _named_columns(data) is not None:
        return table("trips", data, encoding)
    matrix = data if is_sparse(data) else floats("trips", data)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(
            f"trips must be a square matrix or have named columns, not the shape {matrix.shape}"
        )
    zones = np.arange(1, matrix.shape[0] + 1)
    return _matrix(matrix, zones, zones)


def class_tables(data: Any, encoding: str | None) -> tuple[Table, list[Table]]:
    """The table of classes, and those of their trips that are given as data and not as paths."""
    if isinstance(data, str | os.PathLike):
        return table("classes", data, encoding), []
    rows = data.to_dict("records") if hasattr(data, "to_dict") else data
    if not (isinstance(rows, Sequence) and all(isinstance(row, Mapping) for row in rows)):
        raise ValueError("classes must be a path, a data frame or a list of dictionaries")
    named, trips = [], []
    for k, row in enumerate(rows):
        own = row.get("trips")
        if not isinstance(own, str | os.PathLike | None):
            trips.append(replace(trips_table(own, encoding), role=f"classes[{k}].trips"))
            own = trips[-1].role
        named.append({**row, "trips": own})
    return table("classes", named, encoding), trips


def _is_labelled_matrix(data: Any) -> bool:
    """Whether it is a data frame with zones for its index and columns."""
    is_frame = hasattr(data, "columns") and hasattr(data, "index")
    if not is_frame:
        return False
    is_numbered = all(str(label).isdigit() for label in data.columns)
    return is_numbered or set(data.columns) == set(data.index)


def _matrix(matrix: Any, origins: Any, destinations: Any) -> Table:
    (rows, columns, counts), _ = triples("trips", matrix)
    if (bad := np.flatnonzero(~(np.isfinite(counts) & (counts >= 0)))).size:
        row, column, count = rows[bad[0]], columns[bad[0]], counts[bad[0]]
        raise ValueError(f"trips[{row}, {column}] is {count}, but must be finite and at least 0")
    # Entries of 0 make zones of those without trips too.
    zones = np.concatenate([origins, destinations])
    return _trips(
        np.concatenate([origins[rows], zones]),
        np.concatenate([destinations[columns], zones]),
        np.concatenate([counts, np.zeros(len(zones))]),
        has_rows=False,
    )


def _trips(origins: Any, destinations: Any, counts: Any, has_rows: bool = True) -> Table:
    columns = {"origin": origins, "destination": destinations, "trips": counts}
    return Table(_text("trips", columns), "trips", has_rows)


def _named_columns(data: Any) -> dict[str, Any] | None:
    if is_sparse(data):
        return None
    if isinstance(data, Mapping):
        return {str(key): column for key, column in data.items()}
    if hasattr(data, "columns"):
        return {str(key): data[key] for key in data.columns}
    if isinstance(data, np.ndarray) and data.dtype.names:
        return {key: data[key] for key in data.dtype.names}
    if isinstance(data, Sequence) and data and all(isinstance(row, Mapping) for row in data):
        keys = dict.fromkeys(key for row in data for key in row)
        return {str(key): [row.get(key) for row in data] for key in keys}
    return None


def _text(name: str, columns: dict[str, Any]) -> Text:
    """A single value stands for all rows."""
    cells = {key: np.asarray(column, dtype=object) for key, column in columns.items()}
    shapes = {array.shape for array in cells.values() if array.ndim > 0} or {(1,)}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        found = ", ".join(f"{key} {array.shape}" for key, array in cells.items())
        raise ValueError(f"the columns of {name} must be vectors of one length, not {found}")
    (shape,) = shapes
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_cell, cells))
    filled = (map(_cell, np.broadcast_to(array, shape).tolist()) for array in cells.values())
    for k, row in enumerate(zip(*filled, strict=True)):
        # The readers would skip these, as they do in files.
        if not any(row) or row[0].startswith("#"):
            raise ValueError(f"{name}[{k}] is blank, or begins with `#`")
        writer.writerow(row)
    return Text(text.getvalue().encode())


def _cell(value: Any) -> str:
    """On one line, so that lines count rows. What is missing is blank."""
    if isinstance(value, float | np.floating):
        text = "" if math.isnan(value) else repr(float(value))
        # Three decimals could pass for a group of thousands.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    text = "" if value is None else " ".join(str(value).split())
    return "" if text == "<NA>" else text
