"""Several places at once, under rules."""

import numpy as np
import pcmp
import pytest

SQUARE = [(0, 10), (0, 10)]
RAIL = {"type": "LineString", "coordinates": [[0, 2], [10, 2]]}
PARK = {"type": "Polygon", "coordinates": [[[6, 4], [11, 4], [11, 11], [6, 11], [6, 4]]]}


def radius(**keywords):
    result = pcmp.site([[0, 0]], region=SQUARE, sphere=False, **keywords)
    assert result.status == "optimal"
    return result.radius


def test_each_rule_has_its_keyword():
    assert radius(exclude=PARK) == pytest.approx(np.hypot(6, 10))
    assert radius(within=(RAIL, 1)) == pytest.approx(np.hypot(10, 3))
    assert radius(within=(RAIL, 1), keep_away=[([[10, 3]], 2)]) == pytest.approx(np.hypot(10, 1))
    assert radius(candidates=np.array([[3, 4], [1, 1], [20, 20]])) == 5
    assert radius(count=3, together=True, spacing=10) == pytest.approx(10)


def test_a_design_is_measured_by_its_ranges():
    factors = [(20, 80), (1e5, 3e5)]
    with pytest.raises(ValueError, match="scale='range'"):
        pcmp.site(region=factors, count=5, together=True)
    design = pcmp.site(region=factors, count=5, together=True, scale="range")
    shares = (np.array([place["x"] for place in design.places]) - [20, 1e5]) / [60, 2e5]
    least = min(np.linalg.norm(a - b) for k, a in enumerate(shares) for b in shares[:k])
    assert design.status == "optimal" and least == pytest.approx(0.5**0.5)
    assert "5 places" in design.svg()


def test_errors_say_how_a_rule_or_a_box_is_written():
    with pytest.raises(ValueError, match=r"a pair \(features, distance\)"):
        radius(within=RAIL)
    with pytest.raises(ValueError, match="--bounds takes all lower bounds"):
        pcmp.site([[0, 0]], region=[0, 0, 10, 10])
    with pytest.raises(TypeError, match="`bounds` is called `region`"):
        pcmp.site([[0, 0]], bounds=SQUARE)
