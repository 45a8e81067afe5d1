"""The results of `evaluate`, `value`, `explain` and `check`."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from . import _native
from ._arrays import Floats
from ._errors import OptionError
from ._results import Status, frame

if TYPE_CHECKING:
    import pandas

    from ._model import Model
    from ._ranks import EvaluationCopy


@dataclass(frozen=True, eq=False)
class Evaluation:
    """What a fixed first stage costs.

    `objective` is under the model's ambiguity set, if it has one. The statistics are of the total
    cost of both stages, under the model's own probabilities, over the scenarios that have a cost.
    `scenario_costs` holds second-stage costs, with NaN for a scenario that has none.
    """

    status: Status
    objective: float | None
    bound: float | None
    first_stage_cost: float
    mean: float | None
    mean_interval: tuple[float, float] | None
    scenario_costs: Floats = field(repr=False)
    scenario_statuses: list[Status] = field(repr=False)
    _evaluation: _native.Evaluation | EvaluationCopy = field(repr=False)
    _model: Model = field(repr=False)

    def quantile(self, level: float) -> float | None:
        """The total that this share of the probability is no worse than."""
        if not 0 <= level <= 1:
            raise OptionError(f"the level must be from 0 to 1, not {level}")
        return self._evaluation.quantile(level)

    def cvar(self, level: float = 0.95) -> float | None:
        """The mean total over the worst `1 - level` of the probability."""
        if not 0 <= level < 1:
            raise OptionError(f"the level must be at least 0 and below 1, not {level}")
        return self._evaluation.cvar(level)

    def scenario_frame(self) -> pandas.DataFrame:
        """A row for each scenario, as `scuts evaluate --output` writes it."""
        columns = {
            "probability": self._model.probabilities,
            "status": self.scenario_statuses,
            "second_stage_cost": self.scenario_costs,
            "total_cost": self.scenario_costs + self.first_stage_cost,
        }
        return frame(columns, self._model.scenario_names, "scenario")


@dataclass(frozen=True)
class Value:
    """What removing the uncertainty (`evpi`) and planning for it (`vss`) are worth.

    `intervals` has, for each figure, the interval that is proven to hold it. An unknown figure is
    NaN, and `vss` is infinite if the mean-value decision leaves a scenario without recourse.
    """

    status: Status
    evpi: float
    vss: float
    stochastic: float
    wait_and_see: float
    mean_value: float
    mean_value_result: float
    mean_value_decision: dict[str, float] | None = field(repr=False)
    intervals: dict[str, tuple[float, float]] = field(repr=False)


@dataclass(frozen=True)
class Requirement:
    """A constraint or a bound in a conflict, with those of its sides that take part."""

    name: str
    scenario: str | None = None
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True)
class Direction:
    """How far a variable moves in one step along a ray."""

    name: str
    direction: float
    scenario: str | None = None


@dataclass(frozen=True)
class Explanation:
    """Why a model has no optimum. It prints as `scuts explain` does.

    If it is infeasible, `constraints` and `bounds` cannot all hold. If it is unbounded, the
    objective improves for ever along `ray`, while `bend` grows with the square of the distance.
    """

    status: Status
    constraints: list[Requirement]
    bounds: list[Requirement]
    minimal: bool
    needs_integrality: bool
    ray: list[Direction]
    bend: list[Direction]
    text: str = field(repr=False)

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Check:
    """The verdict on a solution file. It is true if that is valid, and prints the findings."""

    is_valid: bool
    text: str = field(repr=False)

    def __bool__(self) -> bool:
        return self.is_valid

    def __str__(self) -> str:
        return self.text
