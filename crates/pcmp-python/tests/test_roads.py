"""Road networks from files and arrays."""

import pickle
from pathlib import Path

import numpy as np
import pcmp
import pytest
from scipy import sparse

TOWN = Path(__file__).parents[3] / "docs/examples/town"

# Braess's paradox: the last link slows all six trips, from 83 to 92.
FREE = np.array([1e-12, 50, 50, 1e-12, 10])
BRAESS = {
    "from": [1, 1, 3, 4, 3],
    "to": [3, 4, 2, 2, 4],
    "capacity": 1,
    "free_time": FREE,
    "b": np.array([10, 1, 1, 10, 1]) / FREE,
    "power": 1,
}
SIX = {(1, 2): 6}


class Frame:
    """As much of a data frame as the package looks at."""

    def __init__(self, values, columns, index=()):
        self.values, self.columns, self.index = np.array(values), columns, index

    def __getitem__(self, name):
        return self.values[:, self.columns.index(name)]

    def __array__(self, dtype=None, copy=None):
        return self.values


@pytest.mark.parametrize(
    "trips",
    [
        SIX,
        [[0, 6], [0, 0]],
        sparse.csr_array([[0, 6], [0, 0]]),
        {"origin": [1], "destination": [2], "trips": [6.0]},
        [{"origin": 1, "destination": 2, "trips": 6}],
        Frame([[6.0, 1, 2]], ["demand", "from", "to"]),
        Frame([[0, 0], [6, 0]], [2, 1], index=[2, 1]),
    ],
)
def test_every_form_of_trips_gives_the_known_flows(trips):
    result = pcmp.assign(BRAESS, trips, gap=1e-13, zone_costs=True)
    assert result.status == "solved" and result.success
    assert np.allclose(result.x, [4, 2, 2, 4, 2])
    assert result.zones == [1, 2]
    assert np.allclose(result.zone_costs, [[0, 92], [np.inf, 0]])


def test_a_plain_array_has_the_columns_of_a_net_file():
    order = [
        BRAESS.get(key, 0) for key in ("from", "to", "capacity", "", "free_time", "b", "power")
    ]
    result = pcmp.assign(np.column_stack(np.broadcast_arrays(*order)), SIX)
    assert np.allclose(result.links["flow"], [4, 2, 2, 4, 2])


def test_the_system_optimum_has_tolls_and_routes_and_can_be_pickled():
    found = pcmp.assign(BRAESS, SIX, system_optimum=True, routes=True)
    result = pickle.loads(pickle.dumps(found))
    assert np.isclose(result.fun, 498) and "log10 of the gap" in result.svg()
    assert np.allclose(result.links["toll"], [30, 3, 3, 30, 0])
    assert sorted(route["nodes"] for route in result.routes) == [[1, 3, 2], [1, 4, 2]]
    paid = [[route["flow"], route["cost"], route["toll"]] for route in result.routes]
    assert np.allclose(paid, [3, 83, 33])


def test_files_and_arrays_agree_and_may_be_mixed():
    matrix = np.loadtxt(TOWN / "trips.csv", delimiter=",", skiprows=1)[:, 1:]
    links = np.genfromtxt(TOWN / "links.csv", delimiter=",", names=True, deletechars="")
    files = pcmp.assign(TOWN / "links.csv", TOWN / "trips.csv", nodes=TOWN / "nodes.csv")
    assert "delay over 100%" in files.svg()
    assert np.array_equal(pcmp.assign(links, matrix, threads=1).x, files.x)
    assert np.array_equal(pcmp.assign(TOWN / "links.csv", matrix / 2, demand_factor=2).x, files.x)


def test_a_files_decimal_mark_leaves_arrays_alone():
    assert pcmp.assign(BRAESS, {(1, 2): 1.125}, decimal=",").trips == 1.125


def test_a_design_proves_the_toll_that_undoes_the_paradox():
    result = pcmp.design(BRAESS, SIX, [{"from": 3, "to": 4}], lever="toll", upper=99, hours=1)
    assert result.status == "optimal" and result.variables == ["toll 3-4"]
    assert result.x[0] >= 13 - 1e-6
    assert np.allclose([result.fun, result.bound, result.baseline], [498, 498, 552])


def test_a_limit_is_a_status():
    result = pcmp.assign(BRAESS, SIX, time_limit=0, routes=True)
    assert (result.status, result.success, result.x, result.routes) == ("limit", False, None, None)


@pytest.mark.parametrize(
    ("change", "trips", "message"),
    [
        ({"capacity": [1, 1, -1, 1, 1]}, SIX, r"network\[2\]: the capacity is -1.0"),
        (
            {"capacity": [1, np.nan, 1, 1, 1]},
            SIX,
            r"network\[1\]: the cell under `capacity` is blank",
        ),
        ({"b": [1, 1]}, SIX, "vectors of one length"),
        ({}, {(1, 2): 1, (2, 1): 1}, r"trips\[1\]: no route leads from 2 to 1"),
        ({}, [[0, 1], [-1, 0]], r"trips\[1, 0\] is -1"),
        ({}, [[0, 1], [1, 0]], "^trips: no route leads from 2 to 1"),
        ({}, [[1, 2, 6]], "square matrix"),
        ({}, {"origin": [1, None], "destination": [2, None], "trips": [6, None]}, r"trips\[1\]"),
    ],
)
def test_bad_arrays_name_their_row(change, trips, message):
    with pytest.raises(ValueError, match=message):
        pcmp.assign(BRAESS | change, trips)


def test_an_unused_column_gets_a_warning():
    with pytest.warns(RuntimeWarning, match="not used: surface"):
        pcmp.assign(BRAESS | {"surface": 2}, SIX)


def test_classes_and_turns_come_from_data():
    roads = {"from": ["a", "a", "b"], "to": ["c", "b", "c"], "capacity": 9, "free_time": [10, 3, 3]}
    roads |= {"b": 0, "allowed_uses": [None, "car", None], "link_id": [7, 8, 9]}
    classes = [
        {"name": "car", "trips": {("a", "c"): 5}},
        {"name": "lorry", "trips": {("a", "c"): 2}, "pce": 2},
    ]
    result = pcmp.assign(roads, classes=classes, routes=True, zone_costs=True)
    assert result.x.tolist() == [4, 5, 5] and result.links["flow_lorry"].tolist() == [2, 0, 0]
    assert result.links["link_id"].tolist() == [7, 8, 9] and result.zones == ["a", "c"]
    assert [route["nodes"] for route in result.routes] == [["a", "b", "c"], ["a", "c"]]
    assert [result.zone_costs[name][0, 1] for name in ("car", "lorry")] == [6, 10]
    ban = [{"from": "a", "via": "b", "to": "c", "penalty": np.inf}]
    assert pcmp.assign(roads, classes=classes, turns=ban).x.tolist() == [9, 0, 0]
    classes[1]["trips"] = {("a", "c"): 2, ("a", "b"): 1}
    with pytest.raises(ValueError, match=r"classes\[1\].trips\[1\]: no route.*`skip_unreachable`"):
        pcmp.assign(roads, classes=classes)
    with pytest.warns(RuntimeWarning, match="no route"):
        assert pcmp.assign(roads, classes=classes, skip_unreachable=True).trips_without_route == 1


def test_a_folder_gives_a_map_that_survives_pickling():
    result = pcmp.assign(Path(__file__).parents[3] / "docs/examples/valley")
    features = pickle.loads(pickle.dumps(result)).__geo_interface__["features"]
    assert [own["properties"]["flow"] for own in features] == result.x.tolist()


def test_the_options_are_those_of_the_command():
    assert "block_zones: Routes never pass" in pcmp.assign.__doc__
    assert pcmp.assign(BRAESS | {"cost": 1}, SIX, ignore=["cost"], hours=None).status == "solved"
    with pytest.raises(TypeError, match="houres"):
        pcmp.assign(BRAESS, SIX, houres=2)
    for options in ({"hours": -1}, {"hours": True}, {"capacity": "lane"}):
        with pytest.raises(ValueError, match=next(iter(options))):
            pcmp.assign(BRAESS, SIX, **options)
