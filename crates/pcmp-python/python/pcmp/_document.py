"""The user's data in the terms of a problem file."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ._arrays import Floats, finite, floats, is_sparse, spread, triples
from ._forms import Convex, Distance, Quadratic

Table = dict[str, Any]

_MAX_VARIABLES = 1_000_000


def lasting(bounds: Any) -> Any:
    """`bounds` in a form that can be read twice, which the result of `zip` cannot."""
    return list(bounds) if isinstance(bounds, Iterator) else bounds


def listed(items: Any) -> list[Any]:
    """One item or several, as a list."""
    is_many = isinstance(items, Iterable) and not isinstance(items, str | Mapping)
    return list(items) if is_many else [] if items is None else [items]


def names(
    variables: Sequence[str] | int | None, prefix: str, forms: list[Any], bounds: Any, x0: Any
) -> list[str]:
    """The names given, or `prefix` and a number for as many variables as the arrays have."""
    if variables is not None and not isinstance(variables, int | np.integer):
        given = listed(variables)
        if not all(isinstance(name, str) for name in given):
            raise ValueError(f"variables must be names or their number, not {variables!r}")
        return given
    count = variables if variables is not None else next(_counts(forms, bounds, x0), None)
    if count is None:
        raise ValueError("give `variables`: no bounds or matrices tell how many there are")
    if not 1 <= count <= _MAX_VARIABLES:
        raise ValueError(f"a problem needs 1 to {_MAX_VARIABLES} variables, not {count}")
    return [f"{prefix}{j}" for j in range(count)]


def _counts(forms: list[Any], bounds: Any, x0: Any) -> Iterator[int]:
    for form in forms:
        if isinstance(form, Mapping):
            yield from _counts(list(form.values()), None, None)
        for key in ("center", "l", "Q", "M", "A"):
            if not isinstance(form, str) and (array := getattr(form, key, None)) is not None:
                yield from (array if is_sparse(array) else floats(key, array)).shape[-1:]
    if x0 is not None and not isinstance(x0, Mapping):
        yield floats("x0", x0).size
    if bounds is not None:
        yield from (end.size for end in ends(bounds) if end.ndim > 0)


def ends(bounds: Any) -> tuple[Floats, Floats]:
    """The lower and upper ends of SciPy's `Bounds`, of pairs `(low, high)`, or of one pair."""
    if hasattr(bounds, "lb"):
        return _end("bounds.lb", bounds.lb, -np.inf), _end("bounds.ub", bounds.ub, np.inf)
    pairs = np.array(lasting(bounds), dtype=object)
    if pairs.ndim not in (1, 2) or pairs.shape[-1] != 2:
        raise ValueError(f"bounds must be pairs (low, high), not of the shape {pairs.shape}")
    return _end("bounds", pairs[..., 0], -np.inf), _end("bounds", pairs[..., 1], np.inf)


def _end(name: str, given: Any, absent: float) -> Floats:
    given = np.array(given, dtype=object)
    array = floats(name, np.where(np.equal(given, np.array(None)), absent, given))
    if np.isnan(array).any() or (array == -absent).any():
        raise ValueError(f"{name} holds NaN, or an infinity on the wrong side")
    return array


def _optional(end: Floats) -> list[float | None]:
    return [value if np.isfinite(value) else None for value in end.tolist()]


def domain(own: list[str], every: list[str], bounds: Any, constraints: Any, x0: Any) -> Table:
    """The keys that bound the variables `own`. Constraints may involve `every` variable."""
    table: Table = {"variables": own, "constraints": []}
    for k, item in enumerate(listed(constraints)):
        table["constraints"].extend(_constraints(f"constraints[{k}]", item, own, every))
    if bounds is not None:
        table["lower"], table["upper"] = (
            _optional(spread("bounds", end, len(own))) for end in ends(bounds)
        )
    if isinstance(x0, Mapping):
        if unknown := x0.keys() - own:
            raise ValueError(f"the start names {min(map(repr, unknown))}, which is no variable")
        x0 = [x0.get(name, 0) for name in own]
    if x0 is not None:
        table["start"] = spread("x0", finite("x0", x0, 0, 1), len(own))
    return table


def _constraints(name: str, item: Any, own: list[str], every: list[str]) -> Iterator[Any]:
    if isinstance(item, str):
        yield item
    elif isinstance(item, Mapping) and item.get("type") not in ("eq", "ineq"):
        # SciPy's dictionaries hold callables, and are refused below.
        for key, named in item.items():
            rows = list(_constraints(f"constraints[{key!r}]", named, own, every))
            if not (isinstance(key, str) and all(isinstance(row, str) for row in rows)):
                raise ValueError(f"{name} must map names to constraints")
            for i, row in enumerate(rows):
                yield {"name": f"{key}[{i}]" if len(rows) > 1 else key, "comparison": row}
    elif isinstance(item, Quadratic):
        yield f"{expression(name, item, every)} <= 0"
    elif all(hasattr(item, key) for key in ("A", "lb", "ub")):
        yield from _rows(name, item, own, every)
    else:
        raise ValueError(f"{name} must be a comparison in text, a LinearConstraint or a Quadratic")


def _spelled(name: str, variables: list[str]) -> list[str]:
    """`variables`, if an expression would read each as itself."""
    for variable in variables:
        if not variable.isidentifier():
            raise ValueError(
                f"{name} needs variables named with letters, digits and _, not {variable!r}"
            )
    return variables


def _rows(name: str, item: Any, own: list[str], every: list[str]) -> Iterator[str | Table]:
    (rows, columns, values), (height, width) = triples(f"{name}.A", item.A)
    finite(f"the nonzero entries of {name}.A", values, 1)
    if width not in (len(own), len(every)):
        raise ValueError(f"{name}.A must have {len(every)} columns, not {width}")
    lower = spread(f"{name}.lb", _end(f"{name}.lb", item.lb, -np.inf), height)
    upper = spread(f"{name}.ub", _end(f"{name}.ub", item.ub, np.inf), height)
    variables = _spelled(name, every if width == len(every) else own)
    starts = np.searchsorted(rows, np.arange(height + 1, dtype=np.uintp))
    for i, (low, high) in enumerate(zip(_optional(lower), _optional(upper), strict=True)):
        part = slice(starts[i], starts[i + 1])
        terms = zip(values[part].tolist(), columns[part].tolist(), strict=True)
        row = " + ".join(f"{entry!r}*{variables[j]}" for entry, j in terms) or "0"
        if low is None and high is None:
            yield "0 <= 1"  # keeps the multipliers in step with the rows
        elif low == high:
            yield f"{row} == {high!r}"
        else:
            yield " <= ".join(str(side) for side in (low, row, high) if side is not None)


def expression(name: str, function: Any, variables: list[str]) -> str:
    """A function in text, or a `Quadratic`, as text."""
    if isinstance(function, str):
        return function
    if not isinstance(function, Quadratic):
        raise ValueError(f"{name} must be an expression in text, or a Quadratic")
    table = _quadratic(name, function, len(_spelled(name, variables)))
    terms = [repr(table["gamma"])]
    terms += [f"{b!r}*{x}" for b, x in zip(table["l"].tolist(), variables, strict=True) if b]
    if "Q" in table:
        (rows, columns, values), _ = triples(f"{name}.Q", table["Q"])
        finite(f"the nonzero entries of {name}.Q", values, 1)
        entries = zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True)
        terms += [f"{entry / 2!r}*{variables[i]}*{variables[j]}" for i, j, entry in entries]
    return " + ".join(terms)


def _quadratic(name: str, form: Quadratic, n: int) -> Table:
    table: Table = {"gamma": float(finite(f"{name}.gamma", form.gamma, 0)), "l": np.zeros(n)}
    for key, given, shape in [("l", form.l, (n,)), ("Q", form.Q, (n, n))]:
        if given is not None:
            stays = key == "Q" and is_sparse(given)
            table[key] = given if stays else finite(f"{name}.{key}", given, len(shape))
            if table[key].shape != shape:
                raise ValueError(
                    f"{name}.{key} must have the shape {shape}, not {table[key].shape}"
                )
    return table


def pieces(name: str, item: Any, variables: list[str]) -> list[str | Table]:
    """One piece, or those of a `Distance` with several centres."""
    if isinstance(item, str):
        return [item]
    if isinstance(item, Quadratic) and is_sparse(item.Q):
        return [expression(name, item, variables)]
    if isinstance(item, Quadratic):
        return [_quadratic(name, item, len(variables))]
    if isinstance(item, Convex):
        if not (callable(item.function) and (item.gradient is None or callable(item.gradient))):
            raise ValueError(f"{name}.function and {name}.gradient must be callables")
        # The solver puts the function in the place of this constant.
        return [{"gamma": 0, "name": str(getattr(item.function, "__name__", "callable"))}]
    if callable(item):
        raise ValueError(f"{name} is a callable: if it is convex, say so with Convex(function)")
    if not isinstance(item, Distance):
        raise ValueError(
            f"{name} must be an expression in text, a Distance, a Quadratic or a Convex"
        )
    centers = np.atleast_2d(finite(f"{name}.center", item.center, 1, 2))
    weights, offsets = (
        spread(f"{name}.{key}", finite(f"{name}.{key}", given, 0, 1), len(centers)).tolist()
        for key, given in [("weight", item.weight), ("offset", item.offset)]
    )
    rows = zip(centers.tolist(), weights, offsets, strict=True)
    return [{"center": at, "weight": weight, "offset": offset} for at, weight, offset in rows]
