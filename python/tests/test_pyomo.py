"""Models from mpi-sppy creators. The peer is mpi-sppy's extensive form on HiGHS."""

import math

import pyomo.environ as pyo
import pytest
from mpisppy.scenario_tree import ScenarioNode
from mpisppy.tests.examples import apl1p, farmer
from mpisppy.tests.examples.sizes import sizes
from mpisppy.utils import sputils
from pyomo.gdp import Disjunction
from pytest import approx

import scuts


def peer(creator, names, **kwargs):
    form = sputils.create_EF(names, creator, scenario_creator_kwargs=kwargs)
    pyo.SolverFactory("appsi_highs").solve(form, options={"mip_rel_gap": 1e-9})
    return pyo.value(form.EF_Obj)


def solved(creator, names, method="auto", **kwargs):
    """Solves, and has Pyomo confirm the values that were written back."""
    model = scuts.from_pyomo(creator, names, **kwargs)
    result, total = model.solve(method=method, gap=1e-7, time_limit=120), 0
    assert result.status == "optimal"
    for instance, probability in zip(model.instances.values(), model.probabilities, strict=True):
        (objective,) = instance.component_data_objects(pyo.Objective, active=True)
        total += probability * pyo.value(objective)
        for row in instance.component_data_objects(pyo.Constraint, active=True):
            assert row.slack() >= -1e-4, row.name
    assert total == approx(result.objective, abs=1e-6)
    return result


@pytest.mark.parametrize(
    ("count", "kwargs"),
    [
        (3, {"num_scens": 3}),
        (12, {"crops_multiplier": 2}),
        (6, {"use_integer": True}),
        (3, {"sense": pyo.maximize}),
    ],
)
def test_farmer(count, kwargs):
    names = [f"scen{number}" for number in range(count)]
    expected = peer(farmer.scenario_creator, names, **kwargs)
    assert solved(farmer.scenario_creator, names, **kwargs).objective == approx(expected)


def test_farmer_plants_the_textbook_acres():
    result = solved(farmer.scenario_creator, ["scen0", "scen1", "scen2"])
    acres = {"WHEAT0": 170, "CORN0": 80, "SUGAR_BEETS0": 250}
    assert result.first_stage == approx({f"DevotedAcreage[{crop}]": acres[crop] for crop in acres})


def test_sizes(tmp_path, monkeypatch):
    """The package has the example's model and creator but not its data, so these are invented."""
    demands = {
        "Scenario1": [14, 30, 9, 18],
        "Scenario2": [20, 45, 12, 25],
        "Scenario3": [26, 60, 15, 33],
    }
    (tmp_path / "SIZES3").mkdir()
    for name, later in demands.items():
        columns = zip([20, 45, 12, 25], later, [0.75, 0.8, 0.85, 0.9], [4, 4, 4, 4], strict=True)
        rows = " ".join(f"{size} {' '.join(map(str, row))}" for size, row in enumerate(columns, 1))
        (tmp_path / "SIZES3" / f"{name}.dat").write_text(
            "param NumSizes := 4; param Capacity := 120; param UnitReductionCost := 0.02;\n"
            f"param: DemandsFirstStage DemandsSecondStage UnitProductionCosts SetupCosts := {rows};"
        )
    monkeypatch.setattr(sizes, "__file__", str(tmp_path / "sizes.py"))
    expected = peer(sizes.scenario_creator, list(demands), scenario_count=3)
    for method in ("auto", "extensive"):
        result = solved(sizes.scenario_creator, demands, method, scenario_count=3)
        assert result.objective == approx(expected)


def test_apl1p():
    names = apl1p.scenario_names_creator(8)
    expected = peer(apl1p.scenario_creator, names, num_scens=8)
    assert solved(apl1p.scenario_creator, names, num_scens=8).objective == approx(expected)


def workshop(name, sense):
    """Each scenario differs from the others in another way."""
    s, m = int(name), pyo.ConcreteModel(name)
    m.price = pyo.Param(initialize=[4, 7, 0, 9][s], mutable=True)
    m.plant = pyo.Block([1, 2])
    for plant in m.plant.values():
        plant.size = pyo.Var(["a", "b"], within=pyo.NonNegativeIntegers, bounds=(0, 9 - s))
        plant.made = pyo.Var(bounds=(0, None if s else 5))
        plant.limit = pyo.Constraint(expr=plant.made <= s * plant.size["a"] + 2 * plant.size["b"])
    m.plant[2].size["b"].fix(1)
    m.idle, m.open = pyo.Var(bounds=(2, 3)), pyo.Var(within=pyo.Binary)
    m.extra = pyo.Var(range(s + 1), within=pyo.Integers, bounds=(-1, 2))
    m.rate = pyo.Var(initialize=1.5)
    m.rate.fix()
    if s == 2:
        m.extra[0].fix(2)
    m.total = pyo.Expression(expr=sum(plant.made for plant in m.plant.values()))
    m.band = pyo.Constraint(expr=(s, m.total + m.rate * sum(m.extra.values()) + 1, 14 + s))
    m.rows = pyo.ConstraintList()
    m.rows.add(sum(m.plant[:].size["a"]) <= 8 * m.open)
    if s % 2:
        m.rows.add(m.plant[1].made == m.extra[1] + 3)
    m.off = pyo.Block()
    m.off.never = pyo.Constraint(expr=m.open >= 2)
    m.off.deactivate()
    m.first = pyo.Expression(expr=3 * sum(m.plant[:].size[:]) + (2 + s) * m.open + 5)
    profit = m.price * m.total + (s - 1.5) * sum(m.extra.values()) - m.first - s
    m.goal = pyo.Objective(expr=profit if sense == pyo.maximize else -profit, sense=sense)
    sputils.attach_root_node(m, m.first, [m.plant[:].size[:], m.open, m.idle])
    m._mpisppy_probability = [0.1, 0.2, 0.3, 0.4][s]
    return m


@pytest.mark.parametrize("sense", [pyo.minimize, pyo.maximize])
def test_scenarios_of_different_shapes(sense):
    result = solved(workshop, list("0123"), sense=sense)
    assert result.objective == approx(peer(workshop, list("0123"), sense=sense))
    assert result.first_stage["plant[2].size[b]"] == 1 and 2 <= result.first_stage["idle"] <= 3


def small(name, change):
    """`change(m, d)` completes a model in which d is 1 or 3, and may return its objective."""
    m = pyo.ConcreteModel()
    m.x, m.y = pyo.Var(bounds=(0, 10)), pyo.Var(bounds=(0, 10))
    sputils.attach_root_node(m, 0, [m.x])
    cost = change(m, {"low": 1, "high": 3}[name])
    m.cost = pyo.Objective(expr=m.x + m.y if cost is None else cost)
    return m


def subject_to(row, cost=lambda m: None):
    def change(m, d):
        m.row = pyo.Constraint(expr=row(m, d))
        return cost(m)

    return change


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        (lambda m, d: (m.x - d) ** 2, 1),
        (lambda m, d: (m.x - d) * (m.x - d), 1),
        (lambda m, d: d * (m.x - d) ** 2 / 2, 0.75),
        (lambda m, d: (d - 1) * m.x**2 - 4 * m.x, -4),
        (lambda m, d: m.x**2 - 2 * m.x * m.y + 2 * m.y**2 - 2 * d * m.y, -4.5),
        (lambda m, d: 2 * (m.x - d) ** 2 - m.x**2, -6),
        (lambda m, d: d * abs(m.x - d), 1),
        (lambda m, d: ((d - 1) * m.x - d) ** 2 + abs((d - 1) * m.y - d), 1),
        (lambda m, d: pyo.sqrt((m.x - d) ** 2 + 1), math.sqrt(2)),
        (subject_to(lambda m, d: m.y >= (m.x - d) ** 2), 2.75),
        (subject_to(lambda m, d: -(m.y**2) >= -d * d, lambda m: -m.y), -2),
        (subject_to(lambda m, d: (d - 1) * m.y**2 + m.y <= 3, lambda m: -m.y), -2),
        (subject_to(lambda m, d: m.x * m.y >= d), 2 * math.sqrt(2)),
        (subject_to(lambda m, d: (m.x - d) ** 2 + 1 <= m.y**2, lambda m: m.y), math.sqrt(2)),
        (subject_to(lambda m, d: abs(m.x - d) + 2 * abs(m.x) <= m.y), 2),
    ],
)
def test_quadratic_terms_and_norms(change, expected):
    assert solved(small, ["low", "high"], change=change).objective == approx(expected, abs=1e-4)


def test_a_concave_objective_is_maximised():
    def creator(name):
        m = small(name, lambda m, d: 5 - (m.x - d) ** 2)
        m.cost.sense = pyo.maximize
        return m

    assert solved(creator, ["low", "high"]).objective == approx(4, abs=1e-4)


def test_duals_go_into_the_suffix():
    def change(m, d):
        m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        m.need = pyo.Constraint(expr=m.y >= d)
        return d * m.y

    model = scuts.from_pyomo(small, ["low", "high"], change=change)
    model.solve(duals=True)
    assert [m.dual[m.need] for m in model.instances.values()] == approx([1, 3])


def third_stage(m, d):
    m._mpisppy_node_list.append(ScenarioNode("ROOT_0", 1, 2, 0, [m.y], m, parent_name="ROOT"))


def mixed_kinds(m, d):
    m.y.domain = pyo.Integers if d == 1 else pyo.Reals


def other_first_stage(m, d):
    m._mpisppy_node_list[0].nonant_vardata_list += [m.y] * (d - 1)


def special_ordered_set(m, d):
    m.z = pyo.Var([1, 2], bounds=(0, 1))
    m.pick = pyo.SOSConstraint(var=m.z, sos=1)


def disjunction(m, d):
    m.either = Disjunction(expr=[[m.x >= 1], [m.y >= 1]])


def gapped_domain(m, d):
    m.sizes = pyo.Set(initialize=[1, 2, 8])
    m.y.domain = m.sizes


def unset_parameter(m, d):
    m.price = pyo.Param(mutable=True)
    return m.price * m.y


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (third_stage, "3 stages.*ROOT_0"),
        (mixed_kinds, "'y' is an integer in scenario 'low' but not in 'high'"),
        (other_first_stage, "'y' is in the first stage of only one"),
        (special_ordered_set, "'pick'.*SOSConstraint"),
        (disjunction, "'either.*Disjunct"),
        (gapped_domain, "'y'.*domain"),
        (unset_parameter, "'cost'.*price"),
        (lambda m, d: m.x * m.y, "'cost' of scenario 'low' is not convex"),
        (lambda m, d: (2 - d) * m.y**2, "'cost' of scenario 'high' is not convex"),
        (lambda m, d: pyo.exp(m.y), r"'cost'.*exp\(y\)"),
        (lambda m, d: m.y**3, "'cost'.*not linear"),
        (lambda m, d: -abs(m.y - 1), "'cost'.*not convex"),
        (subject_to(lambda m, d: m.y**2 == d), "'row'.*not convex"),
        (subject_to(lambda m, d: m.x * m.y <= d), "'row'.*not convex"),
        (subject_to(lambda m, d: m.x**2 <= (m.y - 1) ** 2), "'row'.*not convex"),
        (lambda m, d: delattr(m, "_mpisppy_node_list"), "attach_root_node"),
        (lambda m, d: setattr(m, "other", pyo.Objective(expr=m.x)), "one active objective"),
        (lambda m, d: setattr(m, "_mpisppy_probability", 0.1), "sum to 0.2"),
        (lambda m, d: setattr(m, "_mpisppy_probability", 1 if d == 1 else None), "'high' has none"),
    ],
)
def test_refusals_name_the_component(change, message):
    with pytest.raises(scuts.ModelError, match=message):
        scuts.from_pyomo(small, ["low", "high"], change=change)


def test_scenarios_that_share_no_names_are_refused():
    def creator(number):
        return small("low", lambda m, d: m.add_component(f"own{number}", pyo.Var(range(200))))

    with pytest.raises(scuts.ModelError, match=r"differ too much.*own"):
        scuts.from_pyomo(creator, range(50))
