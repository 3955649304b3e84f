"""Models that the real Pyomo hands to the installed command."""

import itertools
import math
import subprocess

import pcmp
import pyomo.environ as pe
import pytest
from pyomo.mpec import Complementarity, complements
from pyomo.opt import TerminationCondition


def solve(model, ending=TerminationCondition.optimal, **arguments):
    results = pe.SolverFactory("pcmp").solve(model, **arguments)
    assert results.solver.termination_condition == ending, results.solver.message
    return results.solver.message


def values(variables):
    return [variable.value for variable in variables.values()]


def market(capacities, demand, freight):
    m = pe.ConcreteModel()
    plants, towns = range(len(capacities)), range(len(freight[0]))
    m.shipped = pe.Var(plants, towns)
    m.rent = pe.Var(plants)
    m.price = pe.Var(towns, initialize=1)

    def profit(m, i, j):
        return complements(m.shipped[i, j] >= 0, m.rent[i] + freight[i][j] >= m.price[j])

    def capacity(m, i):
        return complements(m.rent[i] >= 0, sum(m.shipped[i, :]) <= capacities[i])

    def clearing(m, j):
        return complements(m.price[j] >= 0, sum(m.shipped[:, j]) >= demand(m.price[j]))

    m.profit = Complementarity(plants, towns, rule=profit)
    m.capacity = Complementarity(plants, rule=capacity)
    m.clearing = Complementarity(towns, rule=clearing)
    return m


def test_a_spatial_market():
    # The first plant is full, so the second one's freight sets both prices.
    m = market([10, 100], lambda price: 60 / price, [[1, 5], [4, 2]])
    assert "solved" in solve(m)
    assert values(m.price) == pytest.approx([4, 2], rel=1e-12)
    assert values(m.rent) == pytest.approx([3, 0], abs=1e-12)
    assert values(m.shipped) == pytest.approx([10, 0, 5, 30], abs=1e-11)
    assert m.profit[0, 1].bv.value == pytest.approx(6)


def test_a_large_spatial_market():
    places = range(40)
    freight = [[1 + abs(i - j) for j in places] for i in places]
    m = market([2] * 40, lambda price: 8 / price**2, freight)
    solve(m)
    assert values(m.price) == pytest.approx([2] * 40, rel=1e-12)


@pytest.mark.parametrize("freight", [lambda m: 1, lambda m: 1 + m.shipped[0, 0] ** 2])
def test_a_market_that_cannot_be_supplied_is_infeasible(freight):
    m = market([10, 20], lambda _: 16, [[1, 5], [4, 2]])
    m.profit[0, 0].deactivate()
    m.route = Complementarity(
        expr=complements(m.shipped[0, 0] >= 0, m.rent[0] + freight(m) >= m.price[0])
    )
    solve(m, TerminationCondition.infeasible)


@pytest.mark.parametrize("clearing", ["pairs", "equalities"])
@pytest.mark.parametrize("numeraire", ["fixed", "bounds", "equation", "sum"])
def test_a_general_equilibrium_with_a_numeraire(numeraire, clearing):
    # Household h owns good h, and spends these shares of its income.
    shares = [[0.2, 0.4, 0.4], [0.5, 0.25, 0.25], [0.3, 0.3, 0.4]]
    goods = range(3)
    m = pe.ConcreteModel()
    m.price = pe.Var(goods, initialize=1, within=pe.NonNegativeReals)
    m.income = pe.Var(goods, initialize=1)
    m.budget = pe.Constraint(goods, rule=lambda m, h: m.income[h] == (h + 1) * m.price[h])
    m.excess = pe.Expression(
        goods, rule=lambda m, g: g + 1 - sum(shares[h][g] * m.income[h] / m.price[g] for h in goods)
    )
    if clearing == "pairs":
        m.clearing = Complementarity(
            goods, rule=lambda m, g: complements(m.price[g] >= 0, m.excess[g] >= 0)
        )
    else:
        m.clearing = pe.Constraint(goods, rule=lambda m, g: m.excess[g] == 0)
    if numeraire == "fixed":
        m.price[0].fix(2)
    elif numeraire == "bounds":
        m.price[0].bounds = (2, 2)
    else:
        m.scale = pe.Constraint(expr=(sum(m.price[:]) if numeraire == "sum" else m.price[0]) == 2)

    solve(m)
    price = values(m.price)
    assert (sum(price) if numeraire == "sum" else price[0]) == pytest.approx(2, rel=1e-12)
    # The incomes are the stationary distribution of the shares.
    income = [(h + 1) * price[h] for h in goods]
    spent = [sum(shares[h][g] * income[h] for h in goods) for g in goods]
    assert spent == pytest.approx(income, rel=1e-12)


def test_an_mpec_with_its_duals():
    m = pe.ConcreteModel()
    m.x = pe.Var(bounds=(0, 10))
    m.y = pe.Var()
    m.cap = pe.Constraint(expr=m.x + m.y <= 4)
    m.follower = Complementarity(expr=complements(m.y >= 0, m.y - m.x + 1 >= 0))
    m.cost = pe.Objective(expr=(m.x - 4) ** 2 + (m.y - 3) ** 2)
    m.dual = pe.Suffix(direction=pe.Suffix.IMPORT)
    assert "optimal" in solve(m)
    # With a cap of c, the least cost is (7 - c)^2 / 2.
    assert [m.x.value, m.y.value, m.dual[m.cap]] == pytest.approx([2.5, 1.5, -3], abs=1e-7)


def test_a_pcmp_in_epigraph_form():
    corners = list(itertools.product([0, 4], [0, 2]))
    m = pe.ConcreteModel()
    m.x = pe.Var(bounds=(0, 4))
    m.y = pe.Var(bounds=(0, 2))
    m.t = pe.Var()
    m.far = pe.Constraint(corners, rule=lambda m, a, b: m.t <= (m.x - a) ** 2 + (m.y - b) ** 2)
    m.goal = pe.Objective(expr=m.t, sense=pe.maximize)
    m.dual = pe.Suffix(direction=pe.Suffix.IMPORT)
    assert "optimal" in solve(m)
    assert [m.x.value, m.y.value, m.t.value] == pytest.approx([2, 1, 5])
    assert sum(m.dual[row] for row in m.far.values()) == pytest.approx(1)


def test_the_usual_functions():
    names = "log log10 sqrt exp sin cos tan sinh cosh tanh asin acos atan asinh atanh".split()
    m = pe.ConcreteModel()
    m.x = pe.Var(names, initialize=0.4)
    m.root = pe.Constraint(
        names, rule=lambda m, name: getattr(pe, name)(m.x[name]) == getattr(math, name)(0.5)
    )
    m.y = pe.Var(initialize=1.5)
    branches = pe.Expr_if(m.y >= 0, pe.acosh(m.y), pe.log(-m.y))
    m.last = pe.Constraint(expr=branches + pe.floor(m.y / 9) == math.acosh(2))
    solve(m)
    assert [*values(m.x), m.y.value] == pytest.approx([0.5] * len(names) + [2], rel=1e-12)


def test_another_kind_of_model_is_refused_with_the_cause():
    m = pe.ConcreteModel()
    m.x = pe.Var(bounds=(0, 1), domain=pe.Integers)
    m.goal = pe.Objective(expr=m.x)
    ending = TerminationCondition.internalSolverError
    assert "integer" in solve(m, ending, load_solutions=False)


def test_a_script_for_path_runs_with_its_options():
    m = market([10, 100], lambda price: 60 / price, [[1, 5], [4, 2]])
    solver = pe.SolverFactory("path", executable=pcmp.executable())
    options = {"convergence_tolerance": 1e-9, "crash_method": "none", "logfile": "my log"}
    message = solver.solve(m, options=options).solver.message
    assert message.count("warning") == 2
    assert values(m.price) == pytest.approx([4, 2])


def test_a_time_limit_is_a_limit():
    m = market([10, 100], lambda price: 60 / price, [[1, 5], [4, 2]])
    solve(m, TerminationCondition.maxIterations, options={"time_limit": 0})


def test_a_written_model_is_read_with_its_names(tmp_path):
    m = market([10, 100], lambda price: 60 / price, [[1, 5], [4, 2]])
    pe.TransformationFactory("mpec.nl").apply_to(m)
    m.write(str(tmp_path / "market.nl"), io_options={"symbolic_solver_labels": True})
    result = pcmp.solve(tmp_path / "market.nl")
    assert result.x[list(result.variables).index("price[0]")] == pytest.approx(4)


def test_the_command_tells_its_version():
    printed = subprocess.run([pcmp.executable(), "-v"], capture_output=True, text=True, check=True)
    assert printed.stdout == f"pcmp {pcmp.__version__}\n"


def test_concave_costs_and_distances_with_roots():
    m = pe.ConcreteModel()
    m.x = pe.Var(range(2), bounds=(0, 70))
    m.need = pe.Constraint(expr=m.x[0] + m.x[1] >= 100)
    m.cost = pe.Objective(expr=40 * m.x[0] ** 0.6 + 35 * m.x[1] ** 0.6)
    solve(m)
    assert values(m.x) == pytest.approx([30, 70])

    m = pe.ConcreteModel()
    m.x, m.t = pe.Var(range(2), bounds=(0, 4)), pe.Var()
    m.away = pe.ConstraintList()
    for a, b in itertools.product([0, 4], repeat=2):
        m.away.add(m.t <= pe.sqrt((m.x[0] - a) ** 2 + (m.x[1] - b) ** 2))
    m.ball = pe.Constraint(expr=abs(m.x[0] - 2) + pe.exp(m.x[1] - 2) <= 2)
    m.clearance = pe.Objective(expr=m.t, sense=pe.maximize)
    solve(m)
    assert [*values(m.x), m.t.value] == pytest.approx([2, 2, math.sqrt(8)])


def test_a_bilinear_objective_and_a_keep_out_constraint_are_proved():
    m = pe.ConcreteModel()
    m.x = pe.Var([0, 1], bounds=(1, 4))
    m.outside = pe.Constraint(expr=m.x[0] ** 2 + m.x[1] ** 2 >= 10)
    m.goal = pe.Objective(expr=m.x[0] * m.x[1])
    solve(m, TerminationCondition.optimal)
    assert pe.value(m.goal) == pytest.approx(3)


def test_a_smooth_program_gets_the_local_method_and_reduced_costs():
    m = pe.ConcreteModel()
    m.x, m.y = pe.Var(bounds=(0, 3), initialize=1), pe.Var(bounds=(1, 2))
    m.gain = pe.Objective(expr=pe.sin(m.x) - m.x * m.y / 2, sense=pe.maximize)
    m.rc = pe.Suffix(direction=pe.Suffix.IMPORT)
    assert "not proved best" in solve(m)
    assert (m.x.value, m.y.value) == pytest.approx((math.pi / 3, 1))
    assert (m.rc[m.x], m.rc[m.y]) == pytest.approx((0, -math.pi / 6))


def test_declared_bounds_can_be_part_of_their_pairs():
    m = pe.ConcreteModel()
    m.cheap, m.dear, m.price = pe.Var(bounds=(0, 40)), pe.Var(bounds=(0, 50)), pe.Var()
    m.clearing = pe.Constraint(expr=m.cheap + m.dear == 70)
    m.first = Complementarity(expr=complements(m.cheap >= 0, 10 - m.price >= 0))
    m.second = Complementarity(expr=complements(m.dear >= 0, 30 - m.price >= 0))
    solve(m, options={"pair_bounds": "declared"})
    assert (m.cheap.value, m.dear.value, m.price.value) == pytest.approx((40, 30, 30))
