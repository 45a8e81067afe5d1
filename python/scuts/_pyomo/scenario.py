"""Adds one scenario's Pyomo model to the template. Components are matched by name."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from pyomo.core import Block, Constraint, Objective, Suffix, Var, maximize
from pyomo.core.base.component import ActiveComponent

from .._errors import ModelError
from .cones import as_cone
from .expressions import Function, Linear, Reader, Unsupported
from .template import Domain, NormVariants, RowVariants, Template, Variants


class Scenario:
    """`variables` and `constraints` keep the Pyomo objects into which results are written."""

    def __init__(self, template: Template, known: dict[Hashable, int], number: int) -> None:
        self.template, self.known, self.number = template, known, number
        self.name = template.scenarios[number]
        self.variables: dict[int, Any] = {}
        self.constraints: dict[str, Any] = {}
        self.size = 0
        self._index_by_id: dict[int, int] = {}
        self._component_names: dict[int, str] = {}
        self._reader = Reader(self._indices)

    def read(self, model: Any) -> None:
        self._refuse_other_components(model)
        first_stage = self._first_stage(model)
        for variable in model.component_data_objects(Var, descend_into=True):
            self._index(variable)
        indices = list(dict.fromkeys(self._indices(first_stage)))
        self.template.match_first_stage(self.number, indices)
        objectives = list(model.component_data_objects(Objective, active=True))
        if len(objectives) != 1:
            names = [objective.name for objective in objectives]
            raise ModelError(f"scenario {self.name!r} needs one active objective, and has {names}")
        with self._initialised():
            with self._naming("objective", objectives[0]):
                self._objective(objectives[0])
            for constraint in model.component_data_objects(Constraint, active=True):
                with self._naming("constraint", constraint):
                    self._constraint(constraint)

    @contextmanager
    def _initialised(self) -> Iterator[None]:
        """Pyomo takes `(0 * y - d)**2` for a constant, and evaluates it, so y needs some value."""
        unset = [variable for variable in self.variables.values() if variable.value is None]
        try:
            for variable in unset:
                variable.set_value(0, skip_validation=True)
            yield
        finally:
            for variable in unset:
                variable.set_value(None)

    @contextmanager
    def _naming(self, noun: str, component: Any) -> Iterator[None]:
        try:
            yield
        except ModelError:
            raise
        except (Unsupported, ValueError, TypeError, ArithmeticError) as error:
            cause = error if isinstance(error, Unsupported) else f"cannot be evaluated: {error}"
            place = f"{noun} {component.name!r} of scenario {self.name!r}"
            raise ModelError(f"{place} {cause}") from None

    def _refuse_other_components(self, model: Any) -> None:
        """Leaving out an SOS constraint or a disjunction would solve another problem."""
        for kind in model.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
            if issubclass(kind, ActiveComponent):
                for found in model.component_data_objects(kind, active=True):
                    raise ModelError(
                        f"component {found.name!r} of scenario {self.name!r} is a {kind.__name__}, "
                        "which scuts does not take; write it as linear constraints"
                    )

    def _first_stage(self, model: Any) -> list[Any]:
        nodes = getattr(model, "_mpisppy_node_list", None)
        if not nodes:
            raise ModelError(
                f"scenario {self.name!r} has no _mpisppy_node_list to name its first stage; "
                "call mpisppy.utils.sputils.attach_root_node in the creator"
            )
        if len(nodes) > 1:
            raise ModelError(
                f"scenario {self.name!r} has {len(nodes) + 1} stages, and scuts solves two: "
                f"its _mpisppy_node_list has the node {nodes[1].name!r} after the root"
            )
        root = nodes[0]
        return [*root.nonant_vardata_list, *getattr(root, "nonant_ef_suppl_vardata_list", ())]

    def _key(self, data: Any) -> Hashable:
        """What the full name would tell, which Pyomo is slow to build."""
        component = data.parent_component()
        if id(component) not in self._component_names:
            self._component_names[id(component)] = component.name
        return self._component_names[id(component)], data.index()

    def _indices(self, variables: Sequence[Any]) -> tuple[int, ...]:
        try:
            return tuple([self._index_by_id[id(variable)] for variable in variables])
        except KeyError:
            return tuple(map(self._index, variables))

    def _index(self, variable: Any) -> int:
        if id(variable) in self._index_by_id:
            return self._index_by_id[id(variable)]
        template = self.template
        index = self.known.setdefault(self._key(variable), len(template.names))
        if index == len(template.names):
            template.names.append(variable.name)
            template.domains.append(Variants())
        if index in self.variables:
            raise ModelError(f"scenario {self.name!r} uses two variables named {variable.name!r}")
        self._index_by_id[id(variable)], self.variables[index] = index, variable
        template.domains[index][self._domain(variable)].append(self.number)
        self.size += 1
        return index

    def _domain(self, variable: Any) -> Domain:
        if variable.fixed and variable.value is not None:
            return Domain(variable.value, variable.value, False, True)
        is_integer = variable.is_integer()
        if variable.fixed or not (is_integer or variable.is_continuous()):
            cause = f"has the domain {variable.domain}, which is no range of reals or integers"
            cause = "is fixed, but has no value" if variable.fixed else cause
            raise ModelError(f"variable {variable.name!r} of scenario {self.name!r} {cause}")
        return Domain(*_interval(*variable.bounds), is_integer, False)

    def _objective(self, objective: Any) -> None:
        template, is_maximum = self.template, objective.sense == maximize
        if self.number > template.start and is_maximum != template.maximize:
            first = template.scenarios[template.start]
            raise Unsupported(f"has another sense than in scenario {first!r}")
        template.maximize = is_maximum
        sign = -1.0 if is_maximum else 1.0
        cost = self._reader.function(objective.expr).times(sign).convex()
        if cost is None:
            raise Unsupported("is not concave" if is_maximum else "is not convex")
        template.objective[cost.linear.times(sign)].append(self.number)
        seen: Counter[Hashable] = Counter()
        for term in cost.terms:
            shape = term.p, term.squared, term.key
            seen[shape] += 1
            name = f"{objective.name}.term[{len(template.norms)}]"
            norm = self._norm((shape, seen[shape]), name, term.p, term.squared, term.rows)
            norm.weight[sign * term.weight].append(self.number)

    def _constraint(self, constraint: Any) -> None:
        lower, upper = _interval(constraint.lb, constraint.ub)
        if (lower, upper) == (-math.inf, math.inf):
            return
        self.size += 1
        key, body = self._key(constraint), self._reader.function(constraint.body)
        if not body.is_linear():
            return self._nonlinear_constraint(key, constraint.name, body, lower, upper)
        if key not in self.template.rows:
            self.template.rows[key] = RowVariants(constraint.name)
        row, (variables, coefficients, constant) = self.template.rows[key], body.linear
        row.terms[Linear(variables, coefficients)].append(self.number)
        row.sides[lower - constant, upper - constant].append(self.number)
        self.constraints[row.name] = constraint

    def _nonlinear_constraint(
        self, key: Hashable, name: str, body: Function, lower: float, upper: float
    ) -> None:
        if math.isfinite(lower) and math.isfinite(upper):
            raise Unsupported("is not convex: it is nonlinear, and an equation or a range")
        excess = body.times(1.0, -upper) if math.isfinite(upper) else body.times(-1.0, lower)
        cone = as_cone(excess, self._is_nonnegative)
        shape = key, cone.p, cone.squared, len(cone.limits)
        norm = self._norm(shape, name, cone.p, cone.squared, cone.rows)
        for at, limit in enumerate(cone.limits):
            norm.limits[at][limit].append(self.number)

    def _norm(
        self, key: Hashable, name: str, p: float, squared: bool, rows: Sequence[Linear]
    ) -> NormVariants:
        if key not in self.template.norms:
            self.template.norms[key] = NormVariants(name, p, squared)
        norm = self.template.norms[key]
        for at, row in enumerate(rows):
            norm.rows[at][row].append(self.number)
        return norm

    def _is_nonnegative(self, row: Linear) -> bool:
        least = row.constant
        for index, coefficient in zip(row.variables, row.coefficients, strict=True):
            lower, upper = _interval(*self.variables[index].bounds)
            least += coefficient * (lower if coefficient > 0 else upper) if coefficient else 0.0
        return least >= 0


def _interval(lower: float | None, upper: float | None) -> tuple[float, float]:
    return -math.inf if lower is None else lower, math.inf if upper is None else upper
