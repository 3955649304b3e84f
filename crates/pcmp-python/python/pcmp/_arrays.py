"""The user's numbers as checked arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Triples = tuple[NDArray[np.uintp], NDArray[np.uintp], Floats]


def floats(name: str, value: Any) -> Floats:
    """A copy of `value` as real numbers, which may be infinite or NaN."""
    if np.ma.is_masked(value):
        raise ValueError(f"{name} has masked entries")
    try:
        array = np.asarray(value.toarray() if is_sparse(value) else value)
        if array.dtype.kind in "biufO":
            return array.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}") from None
    raise ValueError(f"{name} must hold real numbers, not {array.dtype}")


def finite(name: str, value: Any, *dimensions: int) -> Floats:
    """A copy of `value`, which has finite entries and one of the numbers of `dimensions`."""
    array = floats(name, value)
    if array.ndim not in dimensions:
        expected = " or ".join(map(str, dimensions))
        raise ValueError(f"{name} must have {expected} dimensions, not the shape {array.shape}")
    if not np.isfinite(array).all():
        at = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{name}{list(at) or ''} is {array[at]}, but must be finite")
    return array


def spread(name: str, array: Floats, length: int) -> Floats:
    """One number for all, or one for each of `length`."""
    if array.ndim > 1 or array.size not in (1, length):
        raise ValueError(f"{name} must have 1 or {length} entries, not the shape {array.shape}")
    return np.broadcast_to(array, length).copy()


def is_sparse(matrix: Any) -> bool:
    """Whether it is one of SciPy's sparse matrices or arrays."""
    return hasattr(matrix, "tocoo")


def triples(name: str, matrix: Any) -> tuple[Triples, tuple[int, int]]:
    """The nonzero entries of a dense or sparse matrix by ascending row, and its shape."""
    if is_sparse(matrix) and matrix.ndim == 2:
        entries = matrix.tocsr().tocoo()
        rows, columns, values = entries.row, entries.col, floats(name, entries.data)
    else:
        matrix = np.atleast_2d(floats(name, matrix))
        if matrix.ndim != 2:
            raise ValueError(f"{name} must be a matrix, not of the shape {matrix.shape}")
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    return (rows.astype(np.uintp), columns.astype(np.uintp), values), tuple(matrix.shape)
