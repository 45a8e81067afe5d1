"""Seeded models of the paper's structure have one optimum, whichever way they come in.

min c x + E[g y + w ||y + F x - h||_p]   subject to   sum(y) <= x[0] + r,   x and y in 0..3
"""

import itertools
import json
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
import pytest
from mpisppy.utils.sputils import attach_root_node

import scuts

SIZE, SCENARIOS, MOST = 2, 4, 3


def draw(seed, p):
    random = np.random.default_rng(seed)
    return SimpleNamespace(
        p=p,
        c=random.uniform(-1, 2, SIZE),
        F=random.integers(-1, 3, (SIZE, SIZE)),
        g=random.uniform(-1, 2, (SCENARIOS, SIZE)),
        h=random.uniform(0, 6, (SCENARIOS, SIZE)),
        r=random.integers(0, 4, SCENARIOS),
        w=random.uniform(1, 4, SCENARIOS),
        probabilities=random.dirichlet(np.ones(SCENARIOS)),
    )


def enumerated(d):
    points = np.array(list(itertools.product(range(MOST + 1), repeat=SIZE)))

    def recourse(x, s):
        y = points[points.sum(axis=1) <= x[0] + d.r[s]]
        return min(y @ d.g[s] + d.w[s] * np.linalg.norm(y + d.F @ x - d.h[s], d.p, axis=1))

    return min(
        d.c @ x + d.probabilities @ [recourse(x, s) for s in range(SCENARIOS)] for x in points
    )


def through_json(d, folder):
    def variables(letter):
        return [{"name": f"{letter}{i}", "type": "integer", "upper": MOST} for i in range(SIZE)]

    rows = [
        {"terms": {f"y{i}": 1} | {f"x{j}": int(d.F[i, j]) for j in range(SIZE)}, "target": f"h{i}"}
        for i in range(SIZE)
    ]
    model = {
        "format": "tss-cmip",
        "version": 1,
        "first_stage": {
            "variables": variables("x"),
            "objective": {"terms": {"x0": d.c[0], "x1": d.c[1]}},
        },
        "second_stage": {
            "variables": variables("y"),
            "objective": {"terms": {"y0": "g0", "y1": "g1"}},
            "constraints": [{"terms": {"y0": 1, "y1": 1, "x0": -1}, "upper": "r"}],
            "norms": [{"p": "inf" if d.p == np.inf else d.p, "weight": "w", "rows": rows}],
        },
        "scenarios": {
            "columns": ["probability", "g0", "g1", "h0", "h1", "r", "w"],
            "rows": np.column_stack([d.probabilities, d.g, d.h, d.r, d.w]).tolist(),
        },
    }
    (folder / "model.json").write_text(json.dumps(model))
    return scuts.read(folder / "model.json")


def through_matrices(d):
    return scuts.from_matrices(
        c=d.c,
        x_upper=MOST,
        x_integer=True,
        g=d.g,
        y_upper=MOST,
        y_integer=True,
        T=[[1, 0]],
        W=-np.ones((1, SIZE)),
        r=-d.r[:, None],
        norms=[scuts.Norm(np.eye(SIZE), d.F, d.h, p=d.p, weight=d.w)],
        probabilities=d.probabilities,
    )


def through_cvxpy(d):
    x, y = cp.Variable(SIZE, integer=True), cp.Variable(SIZE, integer=True)
    g, h, r, w = cp.Parameter(SIZE), cp.Parameter(SIZE), cp.Parameter(), cp.Parameter(nonneg=True)
    problem = cp.Problem(
        cp.Minimize(d.c @ x + g @ y + w * cp.norm(y + d.F @ x - h, d.p)),
        [x >= 0, x <= MOST, y >= 0, y <= MOST, cp.sum(y) <= x[0] + r],
    )
    return scuts.from_cvxpy(problem, [x], {g: d.g, h: d.h, r: d.r, w: d.w}, d.probabilities)


def pyomo_scenario(s, d, as_rows):
    m = pyo.ConcreteModel()
    m.x = pyo.Var(range(SIZE), within=pyo.Integers, bounds=(0, MOST))
    m.y = pyo.Var(range(SIZE), within=pyo.Integers, bounds=(0, MOST))
    m.limit = pyo.Constraint(expr=sum(m.y.values()) <= m.x[0] + d.r[s])
    miss = [m.y[i] + sum(d.F[i, j] * m.x[j] for j in m.x) - d.h[s, i] for i in m.y]
    if as_rows:
        m.d = pyo.Var(range(SIZE), within=pyo.NonNegativeReals)
        m.sides = pyo.Constraint(
            range(SIZE), [-1, 1], rule=lambda m, i, side: m.d[i] >= side * miss[i]
        )
        norm = sum(m.d.values())
    else:
        norm = sum(map(abs, miss)) if d.p == 1 else pyo.sqrt(sum(one**2 for one in miss))
    first = sum(d.c[i] * m.x[i] for i in m.x)
    m.cost = pyo.Objective(expr=first + sum(d.g[s, i] * m.y[i] for i in m.y) + d.w[s] * norm)
    attach_root_node(m, first, [m.x])
    m._mpisppy_probability = d.probabilities[s]
    return m


@pytest.mark.parametrize("p", [1, 2, 3, np.inf])
@pytest.mark.parametrize("seed", range(6))
def test_every_route_finds_the_enumerated_optimum_and_the_structure(seed, p, tmp_path):
    d = draw(seed, p)
    models = [through_json(d, tmp_path), through_matrices(d), through_cvxpy(d)]
    for as_rows in {1: [False, True], 2: [False]}.get(p, []):
        models.append(scuts.from_pyomo(pyomo_scenario, range(SCENARIOS), d=d, as_rows=as_rows))
    objectives = [model.solve(gap=1e-7).objective for model in models]
    assert objectives == pytest.approx([enumerated(d)] * len(models), abs=1e-5)
    assert {model.convexification for model in models} == {"exact" if p == 1 else "approximate"}
