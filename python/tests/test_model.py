"""All that the command does, from Python. The figures are worked out by hand on the depot."""

import html
import json
from pathlib import Path

import highspy
import numpy as np
import pandas as pd
import pytest
from pytest import approx

import scuts


def test_solve(depot):
    result = depot.solve(time_limit=60, comm=None)
    assert (result.status, result.first_stage) == ("optimal", {"trucks": 3})
    assert (result.objective, result.bound) == approx((174.24, 174.24), rel=1e-4)
    assert result.x.tolist() == [3] and result.y.tolist() == [[17], [24]]
    assert result["trucks"] == 3 and result["pallets"].tolist() == [17, 24]
    assert result.scenario_costs == approx([38.8, 152.4])
    assert depot.convexification == depot.inspect()["convexification"] == "exact"
    assert (depot.name, depot.sense, depot.scenario_names) == (
        "depot",
        "minimize",
        ["calm", "peak"],
    )


@pytest.mark.parametrize("method", ["no-scut", "with-scuts", "benders", "extensive"])
def test_methods(depot, method):
    result = depot.solve(method=method, threads=np.int64(1), node_solver="simplex")
    assert (result.method, result.objective) == (method, approx(174.24))


def test_relaxation(depot):
    # A pallet saves 0.4 * 9 in the peak, less than its 3.75 of truck, so the fleet fits the calm.
    relaxed = 3.75 * 17.4 + 0.6 * 2 * 17.4 + 0.4 * (3 * 17.4 + 12 * 13.3)
    assert depot.solve(method="no-scut", relax=True).objective == approx(relaxed, rel=1e-5)


def test_frames(depot):
    result = depot.solve(duals=True)
    assert result.first_stage_frame().loc["trucks", "value"] == 3
    assert result.second_stage_frame()["pallets"].to_dict() == {"calm": 17, "peak": 24}
    assert result.scenario_frame().loc["peak"].tolist() == approx([0.4, 152.4])
    assert depot.evaluate(result).scenario_frame().loc["calm", "total_cost"] == approx(128.8)


def test_a_solution_file_passes_the_check_until_it_is_changed(depot, tmp_path):
    path = tmp_path / "plan.json"
    depot.solve(output=path)
    assert depot.check(path)
    assert depot.evaluate(path).objective == approx(174.24)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"first_stage": {"trucks": 1}}))
    assert not depot.check(path) and "fleet" in str(depot.check(path))


@pytest.mark.parametrize("decision", [{"trucks": 2}, [2], np.array([2]), pd.Series({"trucks": 2})])
def test_evaluate(depot, decision):
    calm, peak = 32 + 12 * 1.4, 48 + 12 * 14.7
    evaluation = depot.evaluate(decision)
    assert evaluation.status == "optimal"
    assert evaluation.scenario_costs == approx([calm, peak])
    assert evaluation.objective == evaluation.mean == approx(60 + 0.6 * calm + 0.4 * peak)
    assert (evaluation.quantile(0.5), evaluation.cvar(0.9)) == approx((60 + calm, 60 + peak))


@pytest.mark.parametrize(
    ("decision", "named"),
    [({}, "trucks"), ({"truck": 2}, "truck"), ([1, 2], "shape"), ([11], "trucks"), ([None], "NaN")],
)
def test_bad_decisions(depot, decision, named):
    with pytest.raises(scuts.OptionError, match=named):
        depot.evaluate(decision)


def test_a_start_is_the_first_incumbent(endless):
    start = endless.solve(node_limit=300)
    assert endless.solve(start=start, node_limit=1).objective <= start.objective


def test_value(depot):
    # Known in advance, the calm takes 2 trucks and the peak 4; the mean demand of 22.72 takes 3.
    foreseen = 0.6 * (60 + 48.8) + 0.4 * (120 + 93 + 3.6)
    value = depot.value()
    assert (value.evpi, value.vss) == approx((174.24 - foreseen, 0), abs=1e-6)
    assert value.mean_value_decision == {"trucks": 3}
    assert value.intervals["evpi"][0] <= value.evpi <= value.intervals["evpi"][1]


@pytest.mark.parametrize(
    ("ambiguity", "peak"),
    [
        (scuts.Finite([[0.9, 0.1], [0.5, 0.5]]), 0.5),
        (scuts.CVaR(0.5), 0.8),
        (scuts.CVaR(0.5, weight=0.5), 0.6),
        (scuts.TotalVariation(0.25), 0.65),
        (scuts.Wasserstein(1.43, norm=1), 0.5),
        (scuts.Wasserstein(1, distances=[[0, 5], [5, 0]]), 0.6),
        (scuts.Wasserstein(1, points=[[0, 0], [6, 8]]), 0.5),
    ],
)
def test_ambiguity_sets(depot, ambiguity, peak):
    """`peak` is the most probability that the set can give the dearer scenario."""
    costs = {2: (48.8, 224.4), 3: (38.8, 152.4), 4: (38.8, 96.6)}
    best = min(30 * trucks + (1 - peak) * a + peak * b for trucks, (a, b) in costs.items())
    robust = depot.with_ambiguity(ambiguity)
    result = robust.solve()
    assert result.objective == approx(best)
    assert result.worst_case == approx([1 - peak, peak])
    assert robust.with_ambiguity(None).solve().objective == approx(174.24)


@pytest.mark.parametrize(
    "ambiguity",
    [scuts.CVaR(1), scuts.Finite([0.5, 0.5]), scuts.Wasserstein(1, points=[1, 2, 3]), "cvar"],
)
def test_bad_ambiguity_sets(depot, ambiguity):
    with pytest.raises(scuts.ModelError):
        depot.with_ambiguity(ambiguity)


def test_duals():
    # Stock costs 1 and is capped at 4. Demand of 2 or 6 that it misses costs 3.
    model = scuts.from_matrices(c=[1], A=[[1]], b_upper=4, g=[3], T=[[1]], W=[[1]], r=[[2], [6]])
    result = model.solve(duals=True)
    assert result.duals == approx({"A[0]": 1 - 0.5 * 3})
    assert result.scenario_duals["W[0]"] == approx([0, 3], abs=1e-6)
    assert result.scenario_reduced_costs["y[0]"] == approx([3, 0], abs=1e-6)
    assert result.scenario_slacks["W[0]"] == approx([2, 0], abs=1e-6)
    assert model.solve().duals is None


def test_explain():
    short = scuts.from_matrices(c=[1], x_upper=4, g=[0], y_upper=1, T=[[1]], W=[[1]], r=[[2], [6]])
    result = short.solve()
    assert (result.status, result.objective, result.first_stage) == ("infeasible", None, {})
    assert result.y.size == 0 and result.second_stage_frame().empty
    why = short.explain()
    assert why.minimal and why.constraints == [scuts.Requirement("W[0]", "s2", lower=6)]
    assert {(bound.name, bound.scenario) for bound in why.bounds} == {
        ("x[0]", None),
        ("y[0]", "s2"),
    }
    assert "W[0]" in str(why)
    assert scuts.from_matrices(c=[1, -1]).explain().ray == [scuts.Direction("x[1]", 1)]


def test_highs_solves_the_export(depot, tmp_path):
    for method in ("no-scut", "with-scuts"):
        depot.export(tmp_path / "depot.mps", method=method)
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(tmp_path / "depot.mps"))
        highs.run()
        assert highs.getObjectiveValue() == approx(174.24)


def test_other_scenarios_and_samples(data, tmp_path):
    table = tmp_path / "next.csv"
    table.write_text("demand,freight\n8,1\n")
    assert scuts.read(data / "depot.json", scenarios=table).solve().objective == approx(38)
    sample = scuts.read(data / "depot.json", sample=20, seed=3)
    assert sample.probabilities == approx([0.05] * 20)
    assert 0 <= sample.solve(replications=3).sampling_gap < 174.24


def test_another_sense(tmp_path):
    scuts.from_matrices(c=[1], x_lower=2, x_upper=5).export(tmp_path / "range.mps")
    assert scuts.read(tmp_path / "range.mps").solve().objective == 2
    assert scuts.read(tmp_path / "range.mps", sense="maximize").solve().objective == 5


def test_the_trace_and_its_report(depot, tmp_path):
    trace = tmp_path / "search.jsonl"
    result = depot.solve(trace=trace)
    events = [json.loads(line) for line in trace.read_text().splitlines()]
    assert (events[0]["event"], events[-1]["objective"]) == ("start", approx(174.24))
    assert "incumbent" in {event["event"] for event in events}
    assert result.report() == scuts.report(trace)
    report = depot.solve(trace=True).report()
    assert '"depot"' in report.html and html.escape(report.html) in report._repr_html_()
    with pytest.raises(scuts.OptionError, match="trace=True"):
        depot.solve().report()


@pytest.mark.parametrize(
    "option",
    [
        {"method": "fast"},
        {"gap": -1},
        {"time_limit": float("nan")},
        {"threads": 0},
        {"node_limit": 1.5},
        {"comm": object()},
        {"replications": 3},
        {"progress": 3},
    ],
)
def test_bad_options_are_named(depot, option):
    with pytest.raises(scuts.OptionError, match=next(iter(option))):
        depot.solve(**option)


def test_bad_files_are_named(depot, tmp_path):
    with pytest.raises(scuts.FileError, match=r"absent\.json"):
        scuts.read(tmp_path / "absent.json")
    for option in ("output", "trace"):
        with pytest.raises(scuts.FileError, match="nowhere"):
            depot.solve(**{option: Path(tmp_path, "nowhere", "file.json")})
