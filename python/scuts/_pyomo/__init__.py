"""Models from an mpi-sppy scenario creator."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
from pyomo.core import Suffix
from pyomo.core.base.block import BlockData

from .._arrays import Floats, probability_list
from .._errors import ModelError
from .._model import Model
from .._results import Result
from .._source import Source
from .scenario import Scenario
from .template import Template

MOST_GROWTH = 10
"""The template may be this many times the size of the largest scenario, plus `FREE_SIZE`."""
FREE_SIZE = 1000


def convert(creator: Callable[..., Any], names: Iterable[Any], kwargs: Mapping[str, Any]) -> Model:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ModelError(f"names must be a list of the scenarios' names, not {names!r}")
    names = list(names)
    template = Template([str(name) for name in names])
    if not names:
        raise ModelError("names is empty: a model needs at least one scenario")
    if len(set(template.scenarios)) < len(names):
        raise ModelError(f"names holds {Counter(template.scenarios).most_common(1)[0][0]!r} twice")

    known: dict[Hashable, int] = {}
    instances, scenarios, probabilities, largest = {}, [], [], 0
    for number, name in enumerate(names):
        scenario, instance = Scenario(template, known, number), creator(name, **kwargs)
        if not isinstance(instance, BlockData) or not instance.is_constructed():
            raise ModelError(f"the creator gave no concrete Pyomo model for scenario {name!r}")
        scenario.read(instance)
        largest = max(largest, scenario.size)
        _refuse_growth(template, largest, scenario.name)
        instances[scenario.name] = instance
        scenarios.append(scenario)
        probabilities.append(getattr(instance, "_mpisppy_probability", None))

    draft = template.draft()
    matrices = draft.matrices(_probabilities(probabilities, template.scenarios), template.scenarios)
    source = PyomoSource(instances, scenarios, list(draft.variables))
    return Model._build(matrices, source)


def _refuse_growth(template: Template, largest: int, scenario: str) -> None:
    """Scenarios that share no names would need a table that grows with their number squared."""
    if len(template.names) + len(template.rows) > MOST_GROWTH * largest + FREE_SIZE:
        is_variable = len(template.names) > len(template.rows)
        name = template.names[-1] if is_variable else next(reversed(template.rows.values())).name
        raise ModelError(
            f"the scenarios differ too much in shape: {name!r} is new in scenario {scenario!r} or "
            "shortly before; give the components the same names and indices in every scenario"
        )


def _probabilities(given: list[Any], names: list[str]) -> Floats:
    is_uniform = [one is None or (isinstance(one, str) and one == "uniform") for one in given]
    if any(is_uniform) and not all(is_uniform):
        one, other = names[is_uniform.index(False)], names[is_uniform.index(True)]
        raise ModelError(f"scenario {one!r} has an _mpisppy_probability, but {other!r} has none")
    return probability_list(None if all(is_uniform) else given, len(given))


class PyomoSource(Source):
    """`order` has the template's index of each variable of the model, first stage first."""

    def __init__(
        self, instances: dict[str, Any], scenarios: list[Scenario], order: list[int]
    ) -> None:
        self.instances = instances
        self.variables = [[one.variables.get(index) for index in order] for one in scenarios]
        self.constraints = [scenario.constraints for scenario in scenarios]

    def store(self, result: Result) -> None:
        for variables, recourse in zip(self.variables, result.y, strict=True):
            values = np.concatenate([result.x, recourse]).tolist()
            for variable, value in zip(variables, values, strict=True):
                if variable is not None and not variable.fixed:
                    variable.set_value(value, skip_validation=True)
        if result.duals is not None:
            self._store_duals(result.duals, result.scenario_duals or {})

    def _store_duals(self, first: Mapping[str, float], second: Mapping[str, Floats]) -> None:
        for number, instance in enumerate(self.instances.values()):
            suffix = instance.component("dual")
            if isinstance(suffix, Suffix) and suffix.import_enabled():
                for name, row in self.constraints[number].items():
                    suffix[row] = first[name] if name in first else float(second[name][number])
