"""Reads the scenarios into one template, in one process or with a run of them on each rank."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from typing import Any

from pyomo.core.base.block import BlockData

from .._errors import ModelError
from .._ranks import from_every_rank, on_every_rank
from .scenario import Scenario
from .template import Template

MOST_GROWTH = 10
"""The template may be this many times the size of the largest scenario, plus `FREE_SIZE`."""
FREE_SIZE = 1000


class Reading:
    """The template of the scenarios that rank `rank` of `size` builds, and their Pyomo objects."""

    def __init__(
        self, creator: Callable[[Any], Any], names: Iterable[Any], rank: int = 0, size: int = 1
    ) -> None:
        names = _listed(names)
        self.numbers = range(rank * len(names) // size, (rank + 1) * len(names) // size)
        self.instances: dict[str, Any] = {}
        self._start([str(name) for name in names], {})
        for number in self.numbers:
            name, instance = names[number], creator(names[number])
            if not isinstance(instance, BlockData) or not instance.is_constructed():
                raise ModelError(f"the creator gave no concrete Pyomo model for scenario {name!r}")
            self.instances[str(name)] = instance
            self._read(number, instance)
            _refuse_growth(self.template, str(name))

    def _start(self, scenarios: list[str], variables: dict[Hashable, str]) -> None:
        self.template = Template.of(scenarios, self.numbers.start, list(variables.values()))
        self.known = {key: index for index, key in enumerate(variables)}
        self.scenarios: list[Scenario] = []

    def _read(self, number: int, instance: Any) -> None:
        scenario, template = Scenario(self.template, self.known, number), self.template
        scenario.read(instance)
        self.scenarios.append(scenario)
        template.probabilities.append(getattr(instance, "_mpisppy_probability", None))
        template.largest = max(template.largest, scenario.size)

    def variables(self) -> dict[Hashable, str]:
        """The key and the name of each variable, in order."""
        return dict(zip(self.known, self.template.names, strict=True))

    def renumbered(self, variables: dict[Hashable, str]) -> Template:
        """Its template over these variables, for which the scenarios may have to be read again."""
        if list(variables) != list(self.known):
            self._start(self.template.scenarios, variables)
            for number, instance in zip(self.numbers, self.instances.values(), strict=True):
                self._read(number, instance)
        return self.template


def read_shared(creator: Callable[[Any], Any], names: Iterable[Any], comm: Any) -> Reading:
    """This rank's scenarios, with the template that one process would make of all."""
    reading = on_every_rank(comm, lambda: Reading(creator, names, comm.Get_rank(), comm.Get_size()))
    variables: dict[Hashable, str] = {}
    for scenarios, own in from_every_rank(comm, (reading.template.scenarios, reading.variables())):
        if scenarios != reading.template.scenarios:
            raise ModelError("names must be the same on every rank")
        variables |= own
    whole = Template.of(reading.template.scenarios, 0, list(variables.values()))
    for part in from_every_rank(comm, on_every_rank(comm, lambda: reading.renumbered(variables))):
        if part.probabilities:
            whole.extend(part)
    _refuse_growth(whole, whole.scenarios[-1])
    reading.template = whole
    return reading


def _listed(names: Iterable[Any]) -> list[Any]:
    if isinstance(names, str) or not isinstance(names, Iterable):
        raise ModelError(f"names must be a list of the scenarios' names, not {names!r}")
    names = list(names)
    if not names:
        raise ModelError("names is empty: a model needs at least one scenario")
    name, count = Counter(map(str, names)).most_common(1)[0]
    if count > 1:
        raise ModelError(f"names holds {name!r} twice")
    return names


def _refuse_growth(template: Template, scenario: str) -> None:
    """Scenarios that share no names would need a table that grows with their number squared."""
    if len(template.names) + len(template.rows) > MOST_GROWTH * template.largest + FREE_SIZE:
        is_variable = len(template.names) > len(template.rows)
        name = template.names[-1] if is_variable else next(reversed(template.rows.values())).name
        raise ModelError(
            f"the scenarios differ too much in shape: {name!r} is new in scenario {scenario!r} or "
            "shortly before; give the components the same names and indices in every scenario"
        )
