"""Models from an mpi-sppy scenario creator."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from pyomo.core import Suffix

from .._arrays import Floats, probability_list
from .._errors import ModelError
from .._model import Model
from .._ranks import is_shared
from .._results import Result
from .._source import Source
from .reading import Reading, read_shared


def convert(creator: Callable[[Any], Any], names: Iterable[Any], comm: Any) -> Model:
    reading = read_shared(creator, names, comm) if is_shared(comm) else Reading(creator, names)
    template = reading.template
    draft = template.draft()
    probabilities = _probabilities(template.probabilities, template.scenarios)
    matrices = draft.matrices(probabilities, template.scenarios)
    return Model._build(matrices, PyomoSource(reading, list(draft.variables)))


def _probabilities(given: list[Any], names: list[str]) -> Floats:
    is_uniform = [one is None or (isinstance(one, str) and one == "uniform") for one in given]
    if any(is_uniform) and not all(is_uniform):
        one, other = names[is_uniform.index(False)], names[is_uniform.index(True)]
        raise ModelError(f"scenario {one!r} has an _mpisppy_probability, but {other!r} has none")
    return probability_list(None if all(is_uniform) else given, len(given))


class PyomoSource(Source):
    """`order` has the template's index of each variable of the model, first stage first."""

    def __init__(self, reading: Reading, order: list[int]) -> None:
        self.instances, self.numbers = reading.instances, reading.numbers
        scenarios = reading.scenarios
        self.variables = [[one.variables.get(index) for index in order] for one in scenarios]
        self.constraints = [scenario.constraints for scenario in scenarios]

    def store(self, result: Result) -> None:
        for number, variables in zip(self.numbers, self.variables, strict=True):
            values = np.concatenate([result.x, result.y[number]]).tolist()
            for variable, value in zip(variables, values, strict=True):
                if variable is not None and not variable.fixed:
                    variable.set_value(value, skip_validation=True)
        if result.duals is not None:
            self._store_duals(result.duals, result.scenario_duals or {})

    def _store_duals(self, first: Mapping[str, float], second: Mapping[str, Floats]) -> None:
        own = zip(self.numbers, self.instances.values(), self.constraints, strict=True)
        for number, instance, constraints in own:
            suffix = instance.component("dual")
            if isinstance(suffix, Suffix) and suffix.import_enabled():
                for name, row in constraints.items():
                    suffix[row] = first[name] if name in first else float(second[name][number])
