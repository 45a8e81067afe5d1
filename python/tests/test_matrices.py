"""Models from arrays."""

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, sparse

import scuts

FORMS = {
    "dense": lambda by_scenario: by_scenario,
    "lists": lambda by_scenario: by_scenario.tolist(),
    "csr": lambda by_scenario: [sparse.csr_array(one) for one in by_scenario],
    "old coo": lambda by_scenario: [sparse.coo_matrix(one) for one in by_scenario],
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("seed", range(3))
def test_every_array_may_vary(form, seed):
    """The peer is scipy's HiGHS on the extensive form."""
    random, count = np.random.default_rng(seed), 4
    T, W = (random.integers(0, 3, (count, 3, width)).astype(float) for width in (2, 3))
    W += np.eye(3)
    c, g = random.uniform(1, 2, 2), random.uniform(1, 9, (count, 3))
    r, p = random.uniform(3, 9, (count, 3)), random.dirichlet(np.ones(count))
    lower, upper = random.integers(0, 2, (count, 3)), random.choice([9, np.inf], (count, 3))
    constant, integer = random.normal(size=count), [True, False, True]
    model = scuts.from_matrices(
        c=c,
        A=sparse.csc_array([[1, 1]]),
        b_upper=[3],
        x_integer=True,
        g=g,
        T=FORMS[form](T),
        W=FORMS[form](W),
        r=r,
        constant=constant,
        y_lower=lower,
        y_upper=upper,
        y_integer=integer,
        probabilities=p,
    )
    rows = sparse.bmat([[[[1, 1]], None], [np.vstack(T), sparse.block_diag(W)]])
    peer = optimize.milp(
        np.r_[c, (p[:, None] * g).ravel()],
        integrality=[1, 1, *integer * count],
        bounds=(np.r_[0, 0, lower.ravel()], np.r_[np.inf, np.inf, upper.ravel()]),
        constraints=(rows, np.r_[0, r.ravel()], np.r_[3, np.full(r.size, np.inf)]),
        options={"mip_rel_gap": 0},
    )
    assert model.solve(gap=1e-8).objective == approx(peer.fun + p @ constant)


def test_norms_as_costs_and_as_constraints():
    # In a disc the best of (3, 4) is 5 times the radius, which is 5 for x, and 1 or 3 for y.
    model = scuts.from_matrices(
        sense="maximize",
        c=[3, 4],
        first_stage_norms=[scuts.Norm(F=np.eye(2), at_most=25, squared=True)],
        g=[3, 4],
        norms=[scuts.Norm(np.eye(2), at_most=[1, 3])],
    )
    assert model.solve(gap=1e-7).objective == approx(25 + 10, rel=1e-5)
    # The weighted mean of 1 and 5 is 4, at a cost of (9 + 3) / 2.
    squares = scuts.Norm(F=[[1]], h=[[1], [5]], weight=[1, 3], squared=True)
    assert scuts.from_matrices(c=[0], g=[], norms=[squares]).solve().objective == approx(
        6, rel=1e-4
    )
    bounded = scuts.Norm(F=[[1], [1]], h=[[0, 2], [0, 6]], p=np.inf, at_most_y=[1])
    assert scuts.from_matrices(c=[0], g=[1], norms=[bounded]).solve().objective == approx(3)


def test_equal_columns_are_stored_once():
    sides = np.array([[1.0, 7], [2, 7]])
    model = scuts.from_matrices(c=[1], g=[1], W=[[1], [0]], T=[[0], [1]], r=sides, r_upper=sides)
    assert model.inspect()["parameters"] == 1
    assert model.solve().objective == approx(8.5)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"W": [[1, 2]]}, r"W has the shape \(1, 2\), not \(1, 1\)"),
        ({"r": [2, 6]}, r"r has the shape \(2,\)"),
        ({"g": [[1], [2], [3]]}, "r has 2 scenarios, but g has 3"),
        ({"c": [[1], [2]]}, "c has too many axes"),
        ({"T": [[np.nan]]}, "T holds NaN"),
        ({"T": [[np.inf]]}, r"W\[0\].*finite"),
        ({"g": [1j]}, "g is not an array of real numbers"),
        ({"r": None}, "r or r_upper"),
        ({"g": None}, "needs g"),
        ({"x_integer": [0, 1]}, "x_integer"),
        ({"x_names": ["a", "b"]}, "2 names for 1 variables"),
        ({"probabilities": [0.5, 0.1]}, "sum to 0.6"),
        ({"sense": "max"}, "sense"),
        ({"norms": [scuts.Norm([[1]], weight=-1)]}, r"norms\[0\].*convex"),
        ({"norms": [scuts.Norm([[1]], weight=1, at_most=1)]}, "a weight and a limit"),
    ],
)
def test_faults_are_named(change, message):
    sound = {"c": [1], "g": [3], "T": [[1]], "W": [[1]], "r": [[2], [6]]}
    with pytest.raises(scuts.ModelError, match=message):
        scuts.from_matrices(**sound | change)
