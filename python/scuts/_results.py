"""The result of a solve."""

from __future__ import annotations

import operator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import numpy as np

from . import _native
from ._arrays import Floats
from ._errors import OptionError
from ._options import FilePath
from ._report import Report, report

if TYPE_CHECKING:
    import pandas

    from ._model import Model
    from ._ranks import SolutionCopy

Status: TypeAlias = Literal[
    "optimal",
    "infeasible",
    "unbounded",
    "approximate",
    "time_limit",
    "node_limit",
    "memory_limit",
    "interrupted",
    "numerical_trouble",
]


def frame(columns: Any, index: list[str], label: str, names: Any = None) -> pandas.DataFrame:
    try:
        import pandas
    except ImportError:
        raise ImportError("data frames need pandas: pip install pandas") from None
    return pandas.DataFrame(columns, pandas.Index(index, name=label), names)


class Result:
    """What `Model.solve` found, in the model's own sense. Without a point, its arrays are empty.

    Attributes:
        status: How the solve ended.
        method: The method that ran.
        objective: The value of the best point, which is feasible and integral in both stages.
        bound: A proven bound on the optimum.
        gap: `abs(objective - bound) / max(abs(objective), 1e-10)`.
        x: The first-stage values.
        first_stage: The same by name.
        scenario_costs: The second-stage objective of each scenario.
        worst_case: The worst distribution at the point, if the model has an ambiguity set.
        sampling_gap: With `replications`, the most that the decision loses, with 95% confidence.
        duals, reduced_costs, slacks: With `duals=True`, those of the first stage by name.
        scenario_duals, scenario_reduced_costs, scenario_slacks: The same for the second stage,
            each an array over the scenarios. They are rates of each scenario's own cost.
        seconds, nodes, cuts: The wall time, the nodes solved and the number of scenario cuts.
    """

    def __init__(
        self, model: Model, solution: _native.Solution | SolutionCopy, trace: Report | Path | None
    ) -> None:
        self._model, self._solution, self._trace = model, solution, trace
        summary = solution.summary()
        self.status: Status = summary["status"]
        self.method: str = summary["method"]
        self.objective: float | None = summary["objective"]
        self.bound: float | None = summary["bound"]
        self.gap: float | None = summary["gap"]
        self._decision: Floats = summary["decision"]
        self.x: Floats = self._decision[: len(model.first_stage_names)].copy()
        self.first_stage = dict(zip(model.first_stage_names, self.x.tolist(), strict=False))
        self.scenario_costs: Floats = summary["scenario_costs"]
        self.worst_case: Floats = summary["worst_case"]
        self.sampling_gap: float | None = summary["sampling_gap"]
        self.seconds: float = summary["seconds"]
        self.nodes: int = summary["nodes"]
        self.cuts: int = summary["cuts"]

        first: list[dict[str, float] | None] = [None] * 3
        second: list[dict[str, Floats] | None] = [None] * 3
        if summary["has_duals"]:
            first = [dict(zip(n, v[0].tolist(), strict=True)) for n, v in solution.prices(False)]
            second = [dict(zip(n, v.T, strict=True)) for n, v in solution.prices(True)]
        self.duals, self.reduced_costs, self.slacks = first
        self.scenario_duals, self.scenario_reduced_costs, self.scenario_slacks = second

    @cached_property
    def y(self) -> Floats:
        """The second-stage values, a row for each scenario."""
        return self._solution.recourse(0, len(self.scenario_costs))[1][:, : self._model._shown[1]]

    @cached_property
    def second_stage(self) -> dict[str, Floats]:
        """The same by name, each an array over the scenarios."""
        return dict(zip(self._solution.recourse(0, 0)[0], self.y.T, strict=False))

    def __getitem__(self, variable: Any) -> Any:
        """The value of a variable, given by name or as a CVXPY variable.

        That of a second-stage variable has one more axis, the first, over the scenarios.
        """
        self._require_point()
        if isinstance(variable, str):
            is_first = variable in self.first_stage
            return self.first_stage[variable] if is_first else self.second_stage[variable]
        is_first, places = self._model._source.locate(variable)
        return self.x[places] if is_first else self.y[:, places]

    def load(self, scenario: int = 0) -> None:
        """Writes the values into the Pyomo or CVXPY variables again.

        A CVXPY problem gets the recourse and the parameters of this scenario, counted from 0.
        """
        self._require_point()
        count = len(self.scenario_costs)
        if not 0 <= operator.index(scenario) < max(count, 1):
            raise OptionError(f"there is no scenario {scenario}, of {count} counted from 0")
        self._model._source.load(self, scenario)

    def first_stage_frame(self) -> pandas.DataFrame:
        """A row for each first-stage variable, with its value and any reduced cost."""
        columns = {"value": self.x}
        if self.reduced_costs is not None:
            columns["reduced_cost"] = np.array([self.reduced_costs[n] for n in self.first_stage])
        return frame(columns, list(self.first_stage), "variable")

    def second_stage_frame(self) -> pandas.DataFrame:
        """A row for each scenario, and a column for each second-stage variable."""
        return frame(self.y, self._scenario_names(), "scenario", list(self.second_stage))

    def scenario_frame(self) -> pandas.DataFrame:
        """A row for each scenario, with its probability, cost and any worst-case probability."""
        names = self._scenario_names()
        columns = {
            "probability": self._model.probabilities[: len(names)],
            "cost": self.scenario_costs,
        }
        if self.worst_case.size:
            columns["worst_case"] = self.worst_case
        return frame(columns, names, "scenario")

    def report(self) -> Report:
        """The search as a page, which a notebook shows inline. It needs `solve(trace=True)`."""
        if self._trace is None:
            raise OptionError("a report needs a trace: solve with trace=True")
        return self._trace if isinstance(self._trace, Report) else report(self._trace)

    def write(self, path: FilePath) -> None:
        """Writes the solution file of `scuts solve --output`. With `comm`, only rank 0 does."""
        self._solution.write(path)

    def __repr__(self) -> str:
        figures = f"objective={self.objective}, bound={self.bound}, gap={self.gap}"
        return f"Result(status={self.status!r}, {figures})"

    def _recourse(self, scenario: int) -> Floats:
        return self._solution.recourse(scenario, scenario + 1)[1].ravel()

    def _scenario_names(self) -> list[str]:
        return self._model.scenario_names[: len(self.scenario_costs)]

    def _require_point(self) -> None:
        if self.objective is None:
            raise OptionError(f"the result has no point: its status is {self.status}")
