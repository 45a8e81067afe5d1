"""Models from CVXPY. The peer is CVXPY's own solve of the extensive form."""

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeMatrixStuffing
from pytest import approx
from scipy import sparse

import scuts

COUNT = 3
RANDOM = np.random.default_rng(5)
D, Q = RANDOM.uniform(1, 5, (COUNT, 3)), RANDOM.uniform(1, 3, COUNT)
M, PROBABILITIES = RANDOM.uniform(0.5, 2, (COUNT, 2, 3)), np.array([0.2, 0.3, 0.5])
M[0, 1, 2] = 0
PSD = np.array([[2.0, 1, 0], [1, 2, 0], [0, 0, 0]])
GRID = np.arange(6.0).reshape(2, 3)

# Each gives a cost and constraints in x (3), Y (2 by 3), and the random d (3), q and m (2 by 3).
CASES = {
    "parameters in T, W, q and h": lambda x, Y, d, q, m: (
        q * cp.sum(Y) + d @ x / 9,
        [m @ x + cp.sum(cp.multiply(m, Y), axis=1) >= d[:2] + 2 * q, m >= Y, Y[0] >= 0.1 * d - 0.2],
    ),
    "equations": lambda x, Y, d, q, m: (cp.sum(cp.multiply(GRID, Y)), [x + Y[0] - Y[1] == d]),
    "one norm": lambda x, Y, d, q, m: (q * cp.norm1(x + Y[0] - d) + cp.sum(Y), []),
    "norm of order 1.7": lambda x, Y, d, q, m: (3 * cp.pnorm(x - d, 1.7), []),
    "norms by column": lambda x, Y, d, q, m: (d @ cp.norm(Y - GRID, 2, axis=0), [Y[1] <= x]),
    "norms by row": lambda x, Y, d, q, m: (d[:2] @ cp.norm(Y - GRID, "inf", axis=1), [Y[1] <= x]),
    "frobenius": lambda x, Y, d, q, m: (0, [cp.norm(Y - m, "fro") <= x[0] - q, Y <= 0.5]),
    "norm of a convex part": lambda x, Y, d, q, m: (4 * cp.norm(cp.pos(d - x), 3), []),
    "two norms in a row": lambda x, Y, d, q, m: (-cp.sum(Y), [cp.norm(Y[0]) + cp.norm1(Y[1]) <= q]),
    "sum of squares": lambda x, Y, d, q, m: (cp.sum_squares(m @ x - d[:2]) / q, []),
    "squares": lambda x, Y, d, q, m: (cp.sum(cp.multiply(m, cp.square(Y - GRID))), [Y[0] <= x]),
    "squares in a row": lambda x, Y, d, q, m: (0, [[1, 2, 3] @ cp.square(x - d) <= 40 + q]),
    "square of a norm": lambda x, Y, d, q, m: (cp.square(cp.norm(x - d) + 1), []),
    "quadratic form": lambda x, Y, d, q, m: (cp.quad_form(x - d, PSD) + cp.quad_form(x, PSD), []),
    "quad over lin": lambda x, Y, d, q, m: (cp.quad_over_lin(d - Y[0], x[0]) + 3 * cp.sum(Y), []),
    "priced shortage": lambda x, Y, d, q, m: (q * cp.sum(cp.pos(d - x)), []),
    "lost sales": lambda x, Y, d, q, m: (
        d @ (d - Y[0]) + q * cp.sum(d - Y[0]),
        [Y[0] <= cp.minimum(x, d)],
    ),
    "functions of parameters": lambda x, Y, d, q, m: (
        cp.sum(Y) * q * q + cp.max(d),
        [x + Y[0] / q >= cp.sqrt(d) * q + cp.norm(d)],
    ),
    "other atoms": lambda x, Y, d, q, m: (
        cp.sum(cp.huber(x - d)) + cp.inv_pos(Y[0, 0]) - cp.sqrt(x[1]) + cp.max(cp.abs(Y - m)),
        [cp.abs(x[0] - x[2]) <= 0.1],
    ),
    "cones": lambda x, Y, d, q, m: (
        cp.sum(Y),
        [cp.SOC(x, Y - m, axis=0), cp.SOC(d[:2], Y, axis=1)],
    ),
    "first-stage atoms": lambda x, Y, d, q, m: (cp.max(x) + 9 * cp.sum(Y), [x + Y[0] >= d]),
    "no recourse": lambda x, Y, d, q, m: (q, [x >= d]),
}


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("case", CASES)
def test_it_agrees_with_the_extensive_form(case, sign):
    x = cp.Variable(3, nonneg=True)
    parts = [
        CASES[case](x, cp.Variable((2, 3), nonneg=True), *row) for row in zip(D, Q, M, strict=True)
    ]
    mean = sum(p * cost for p, (cost, _) in zip(PROBABILITIES, parts, strict=True))
    rows = [row for _, own in parts for row in own]
    expected = cp.Problem(cp.Minimize(cp.sum(x) + mean), rows).solve(cp.CLARABEL)

    d, q, m = cp.Parameter(3), cp.Parameter(), cp.Parameter((2, 3))
    cost, rows = CASES[case](x, cp.Variable((2, 3), nonneg=True), d, q, m)
    total = cp.sum(x) + cost
    problem = cp.Problem(cp.Minimize(total) if sign == 1 else cp.Maximize(-total), rows)
    used = {parameter.id for parameter in problem.parameters()}
    scenarios = {key: values for key, values in {d: D, q: Q, m: M}.items() if key.id in used}
    model = scuts.from_cvxpy(problem, [x], scenarios, PROBABILITIES)
    result = model.solve(gap=1e-6)
    assert (result.status, sign * result.objective) == ("optimal", approx(expected, rel=1e-4))
    assert list(result.first_stage.values()) == x.value.tolist()
    assert model.evaluate({x: x.value}).objective == approx(result.objective, rel=1e-4)

    costs = []
    for scenario in range(COUNT):
        result.load(scenario)
        costs.append(total.value)
        assert all(np.max(row.violation()) < 1e-4 for row in rows)
    assert PROBABILITIES @ costs == approx(expected, rel=1e-4)


@pytest.mark.filterwarnings("ignore:Reading from a sparse")
def test_attributes_and_matrix_variables():
    """Each variable goes as near to its target as its attribute lets it."""
    target, cap = np.array([[1.6, -2.3], [0.7, 2.2]]), cp.Parameter()
    cases = [
        ({"integer": True}, [[2, -2], [1, 2]]),
        ({"boolean": True}, [[1, 0], [1, 1]]),
        ({"integer": [(0, 1), (1, 0)]}, [[1.6, -2], [1, 2.2]]),
        ({"integer": True, "nonneg": True}, [[2, 0], [1, 2]]),
        ({"nonpos": True}, [[0, -2.3], [0, 0]]),
        ({"bounds": [-1, np.array([[1, 2], [3, 2]])]}, [[1, -1], [0.7, 2]]),
        ({"bounds": [None, cap]}, [[1, -2.3], [0.7, 1]]),
        ({"sparsity": ([0, 1], [1, 1])}, [[0, -2.3], [0, 2.2]]),
        ({"diag": True}, [[1.6, 0], [0, 2.2]]),
        ({"symmetric": True}, [[1.6, -2.3], [-2.3, 2.2]]),
    ]
    for attributes, expected in cases:
        X = cp.Variable((2, 2), name="X", **attributes)
        cost = cp.sum(cp.multiply(np.array([[1, 2], [1, 1]]), cp.abs(X - target))) + cap
        problem = cp.Problem(cp.Minimize(cost))
        result = scuts.from_cvxpy(problem, [X], {cap: [1, 4]}).solve()
        assert X.value == approx(np.array(expected), abs=1e-6), attributes
        assert result.first_stage["X[0,1]"] == X.value[0, 1] == result[X][0, 1]


def newsvendor():
    x, y = cp.Variable(name="x", integer=True), cp.Variable(name="y", nonneg=True)
    demand, price = cp.Parameter(name="demand", nonneg=True), cp.Parameter(name="price", value=3)
    return cp.Problem(cp.Maximize(price * y - x), [y <= x, y <= 2 * demand]), x, y, demand


def test_values_go_back_and_the_parameters_stay():
    problem, x, y, demand = newsvendor()
    demand.value = 7
    result = scuts.from_cvxpy(problem, first_stage=[x], scenarios={demand: [1, 3]}).solve()
    assert (result.objective, result.first_stage) == (approx(6), {"x": 6})
    assert (x.value, y.value, demand.value) == approx((6, 2, 7))
    assert result[y] == approx([2, 6])
    result.load(1)
    assert (y.value, demand.value) == approx((6, 3))


def test_wasserstein_distances_are_between_the_parameters():
    # The demands are 2 apart, so the radius moves 0.1: then 6 units earn 0.4 * 18 + 0.6 * 6.
    problem, x, _, demand = newsvendor()
    model = scuts.from_cvxpy(problem, [x], {demand: [1, 3]}).with_ambiguity(scuts.Wasserstein(0.2))
    assert model.solve().objective == approx(10.8 - 6)


def test_it_compiles_once(monkeypatch):
    calls, apply = [], ConeMatrixStuffing.apply
    monkeypatch.setattr(ConeMatrixStuffing, "apply", lambda *args: calls.append(1) or apply(*args))
    problem, x, _, demand = newsvendor()
    model = scuts.from_cvxpy(problem, [x], {demand: np.arange(100_000)})
    assert (len(calls), model.inspect()["scenarios"]) == (1, 100_000)


def test_a_random_quadratic_form_and_sparse_data():
    x, matrix = cp.Variable(2), cp.Parameter((2, 2), PSD=True)
    problem = cp.Problem(cp.Minimize(cp.quad_form(x, matrix) - 2 * cp.sum(sparse.eye(2) @ x)))
    matrices = [sparse.csr_array([[2, 2], [2, 2]]), sparse.csr_array([[2, 0], [0, 2]])]
    # The mean matrix has the eigenvalue 3 along (1, 1).
    result = scuts.from_cvxpy(problem, [x], {matrix: matrices}).solve(gap=1e-6)
    assert result.objective == approx(-2 / 3, rel=1e-4)


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (lambda x, y: cp.square(y) >= 1, "constraint2.*not convex"),
        (lambda x, y: cp.exp(y) <= 9, "constraint2.*holds exp"),
        (lambda x, y: cp.Variable((2, 2)) >> 0, "constraint2.*PSD"),
        (lambda x, y: cp.Variable((2, 2), PSD=True, name="S")[0, 0] <= y, "'S' is PSD"),
        (lambda x, y: y <= cp.Parameter(name="unset"), "'unset', which has no value"),
        (lambda x, y: cp.power(y, 3, approx=False) <= 9, "PowCone3D"),
    ],
)
def test_refusals_name_the_component(extra, message):
    problem, x, y, demand = newsvendor()
    problem = cp.Problem(problem.objective, [*problem.constraints, extra(x, y)])
    with pytest.raises(scuts.ModelError, match=message):
        scuts.from_cvxpy(problem, [x], {demand: [1, 3]})


def test_bad_arguments_are_named():
    problem, x, _, demand = newsvendor()
    for arguments, message in [
        (([x], {demand: [[1, 3]]}), "'demand' have the shape"),
        (([x], {demand: [1, -3]}), "'demand' has a value of the sign"),
        (([x], {demand: [1, np.inf]}), "'demand'.*not finite"),
        (([x], {"demand": [1, 3]}), "cp.Parameters"),
        (([x], {cp.Parameter(name="other"): [1]}), "'other' does not occur"),
        (([x + 1], {demand: [1, 3]}), "whole cp.Variables"),
        (([cp.Variable(name="z")], {demand: [1, 3]}), "'z' is not in the problem"),
        (([x], {demand: [1, 3]}, [1]), "probabilities"),
    ]:
        with pytest.raises(scuts.ModelError, match=message):
            scuts.from_cvxpy(problem, *arguments)
