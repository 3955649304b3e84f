import datetime
import gzip
import math
import pickle

import numpy as np
import pcmp
import pytest

DEGREE = 6_371_008.8 * math.pi / 180


class Shape:
    def __init__(self, data, crs=None):
        self.__geo_interface__ = data
        self.crs = crs


def square(x, y, side):
    ring = [(x, y), (x + side, y), (x + side, y + side), (x, y + side), (x, y)]
    return {"type": "Polygon", "coordinates": (ring,)}


def frame(shapes, crs=None):
    gaps = {"area": math.nan, "seen": datetime.date(2020, 1, 1), "count": np.int64(3)}
    features = [
        {"type": "Feature", "geometry": shape, "properties": {"plot": name} | gaps}
        for name, shape in shapes.items()
    ]
    return Shape({"type": "FeatureCollection", "features": features, "bbox": [math.nan] * 4}, crs)


def test_the_largest_circle_needs_no_points():
    plot = Shape(square(-1, -1, 2))
    assert pcmp.site(region=plot, inside=True, sphere=True).radius == pytest.approx(DEGREE)
    assert pcmp.site(region=plot, inside=True).radius == pytest.approx(1)
    assert pcmp.site(region=[(0, 4), (0, 9)], inside=True).radius == pytest.approx(2)


def test_each_feature_has_its_place_and_its_name():
    plots = frame({"a": square(0, 0, 2), "gone": None, "b": square(2, 0, 6)}, "EPSG:25832")
    with pytest.warns(RuntimeWarning, match="empty geometry: gone"):
        result = pcmp.site(region=plots, each=True, name="plot")
    assert [(place["name"], place["feature"]) for place in result.places] == [("a", 0), ("b", 2)]
    assert [place["radius"] for place in result.places] == pytest.approx([1, 3])
    point = pickle.loads(pickle.dumps(result)).__geo_interface__["features"][1]["geometry"]
    assert point["coordinates"] == pytest.approx([5, 3])


def test_a_list_of_shapes_is_a_collection():
    halves = [Shape(square(0, 0, 2)), square(2, 0, 2), square(0, 2, 2), square(2, 2, 2)]
    assert pcmp.site(region=halves, inside=True, sphere=False).radius == pytest.approx(2)
    assert len(pcmp.site(region=halves, each=True, sphere=False).places) == 4


def test_systems_that_do_not_match_are_both_named():
    wells = frame({"a": {"type": "Point", "coordinates": [5e5, 5e6]}}, "EPSG:32632")
    with pytest.raises(ValueError, match=r"points.*EPSG:32632.*region.*EPSG:4326"):
        pcmp.site(wells, region=frame({"b": square(9, 45, 1)}, "EPSG:4326"))


def test_files_are_read_as_by_the_command(tmp_path):
    path = tmp_path / "towns.csv.gz"
    path.write_bytes(gzip.compress(b"stop_lat,stop_lon\n0,7\n,\n?,7\n2,7\n"))
    with pytest.warns(RuntimeWarning, match="1 row .* line 4"):
        assert pcmp.site(path, skip_bad_rows=True).radius == pytest.approx(DEGREE)
