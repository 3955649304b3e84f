"""What a solve returns."""

import json
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from . import _native
from ._arrays import Floats

_MESSAGES = {
    "optimal": "the optimum is proved",
    "solved": "an exact solution is near",
    "feasible": "the point is feasible, and not proved best",
    "covered": "every point of the region is covered",
    "uncovered": "x is not covered",
    "too close to call": "the worst point lies on the sets' boundary, to within the errors",
    "undecided": "the search ended before it could tell",
}


class Result(dict[str, Any]):
    """A dictionary whose keys are also attributes, like SciPy's `OptimizeResult`.

    It has the attributes below, and all other keys of the command's JSON result. It prints as a
    summary, shows its picture in a notebook, and can be pickled.

    Attributes:
        status: `optimal`, `solved`, `feasible`, `limit`, `infeasible`, `unbounded` or `failed`;
            from `cover`, `covered`, `uncovered`, `too close to call` or `undecided`.
        success: Whether the method reached its end with an answer. It is false after a limit,
            even if `x` is feasible. Only the status `optimal` means that `x` is proved best.
        message: The status in words, or why it is not a better one.
        x: The best point, or None.
        point: The same as a dictionary of values by name, or None.
        prices: A dictionary of the named constraints' shadow prices, or None.
        fun: The objective at `x`; for a VI the residual, and from `cover` the excess.
        bound: A proved bound on the optimum, or None.
        evidence: For a solved VI and an MPEC's point: `proved` if an exact solution is proved to
            lie within `distance`, and otherwise `numerical`, as it always is for callables.
    """

    status: str
    success: bool
    message: str
    x: Floats | None
    fun: float | None
    bound: float | None

    _summary: str = ""
    _geojson: _native.Answer | str | None = None
    _picture: _native.Answer | str | None = None

    def __getattr__(self, name: str) -> Any:
        try:
            return self[name]
        except KeyError:
            raise AttributeError(f"this result has no {name!r}") from None

    def __dir__(self) -> list[str]:
        return [*self, "svg"]

    def __repr__(self) -> str:
        return self._summary or super().__repr__()

    def svg(self) -> str | None:
        """The picture. An MPEC has none, and neither has an optimization without a point."""
        if isinstance(self._picture, _native.Answer):
            self._picture = self._picture.svg()
        return self._picture

    def _map(self) -> str | None:
        if isinstance(self._geojson, _native.Answer):
            self._geojson = self._geojson.geojson()
        return self._geojson

    @property
    def __geo_interface__(self) -> dict[str, Any]:
        """The places that `site` found, or a network's loaded links, for GeoPandas and others."""
        if (text := self._map()) is None:
            raise AttributeError("only a site on a map, and roads with places, have geometries")
        return dict(json.loads(text))

    def _repr_svg_(self) -> str | None:
        return self.svg()

    def __getstate__(self) -> dict[str, Any]:
        return {"_summary": self._summary, "_geojson": self._map(), "_picture": self.svg()}


def result_of(answer: _native.Answer, messages: Mapping[str, str] = _MESSAGES) -> Result:
    """`messages` words the statuses that come without a message."""
    for warning in answer.warnings():
        warnings.warn(warning, RuntimeWarning, stacklevel=3)
    result = Result({"bound": None, "message": None} | json.loads(answer.json()))
    result._summary, result._picture, result._geojson = answer.summary(), answer, answer
    status, message = result.status, result.message
    is_proved = status in ("optimal", "solved", "covered", "uncovered")
    result["success"] = is_proved or (status == "feasible" and result.stop is None)
    result["message"] = message or messages.get(status, status)
    if result.get("declared_convex") and result.bound is not None:
        result["message"] += "; the bound rests on your word that each callable is convex"
    result["fun"] = next(
        result[key] for key in ("objective", "excess", "residual") if key in result
    )
    for table in (result, *result.get("places", []), *result.get("iterates", [])):
        if table["x"] is not None:
            table["x"] = np.array(table["x"], dtype=np.float64)
    if "variables" in result:
        x = result.x
        result["point"] = (
            None if x is None else dict(zip(result.variables, x.tolist(), strict=True))
        )
    if "solutions" in result:
        shape = (-1, len(result.variables))
        result["solutions"] = np.array(result.solutions, dtype=np.float64).reshape(shape)
    return result
