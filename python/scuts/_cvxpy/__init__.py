"""Models from a CVXPY problem whose random data are parameters."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import cvxpy as cp
import numpy as np
from cvxpy.constraints import SOC, NonNeg, Zero
from numpy.typing import ArrayLike

from .._arrays import Floats, Indices, floats, probability_list
from .._draft import Affine, Draft, Norm, Row, Variable
from .._errors import ModelError
from .._model import Model
from .._results import Result
from .._source import Source
from . import domains, simplify
from .leaves import RandomData
from .program import Program
from .rewrite import Rewriter, Unsupported


def convert(
    problem: Any,
    first_stage: Iterable[Any],
    scenarios: Mapping[Any, ArrayLike],
    probabilities: ArrayLike | None,
) -> Model:
    if not isinstance(problem, cp.Problem):
        raise ModelError(f"problem must be a cp.Problem, not {type(problem).__name__}")
    if not isinstance(scenarios, Mapping):
        raise ModelError("scenarios must map each random parameter to its values")
    data = RandomData(problem, scenarios)
    first = _first_stage(problem, first_stage)
    variables = list((first | {one.id: one for one in problem.variables()}).values())
    entries = {
        variable.id: domains.entries(variable, name, variable.id in first)
        for variable, name in zip(variables, _names(variables), strict=True)
    }
    rewriter, cost = _rewrite(problem, variables, data)
    draft, epigraphs, written = _compile(rewriter, cost, variables, entries)

    simplify.remove_epigraphs(draft, epigraphs)
    auxiliaries = list(draft.variables)[written:]
    simplify.rows_to_bounds(draft)
    simplify.place_auxiliaries(draft, auxiliaries)
    if isinstance(problem.objective, cp.Maximize):
        draft.maximize, draft.objective = True, draft.objective.times(-1.0)
        for norm in draft.norms:
            norm.weight = -norm.weight

    count = data.count or (
        1 if probabilities is None else floats(probabilities, "probabilities").size
    )
    matrices = draft.matrices(probability_list(probabilities, count))
    random = [(parameter, data.values[parameter.id].copy()) for parameter in scenarios]
    source = CvxpySource(variables, len(first), random)
    return Model._build(matrices, source, source.sizes)


def _first_stage(problem: Any, given: Iterable[Any]) -> dict[int, Any]:
    known = {variable.id for variable in problem.variables()}
    variables = [given] if isinstance(given, cp.Expression) else list(given)
    for variable in variables:
        if not isinstance(variable, cp.Variable):
            raise ModelError(f"first_stage must list whole cp.Variables, not {variable}")
        if variable.id not in known:
            raise ModelError(f"first-stage variable {variable.name()!r} is not in the problem")
    return {variable.id: variable for variable in variables}


def _names(variables: list[Any]) -> list[str]:
    """CVXPY lets variables share a name. The later ones get primes."""
    names: dict[str, None] = {}
    for variable in variables:
        name = variable.name()
        while name in names:
            name += "'"
        names[name] = None
    return list(names)


@contextmanager
def _naming(place: str, part: Any) -> Iterator[None]:
    try:
        yield
    except Unsupported as error:
        raise ModelError(f"{place} ({str(part)[:100]}) {error}") from None


def _rewrite(problem: Any, variables: list[Any], data: RandomData) -> tuple[Rewriter, Any]:
    rewriter = Rewriter(data, variables)
    with _naming("the objective", problem.objective):
        cost = rewriter.objective(
            problem.objective.expr, isinstance(problem.objective, cp.Maximize)
        )
    named = [
        (getattr(constraint, "label", None) or f"constraint{at}", constraint)
        for at, constraint in enumerate(problem.constraints)
    ]
    for variable in variables:
        implied = enumerate(domains.constraints(variable))
        named += [(f"{variable.name()}.domain{at}", constraint) for at, constraint in implied]
    for name, constraint in named:
        with _naming(name, constraint):
            rewriter.constraint(constraint, name)
    return rewriter, cost


def _compile(
    rewriter: Rewriter, cost: Any, variables: list[Any], entries: dict[int, list[Variable]]
) -> tuple[Draft, dict[int, Norm], int]:
    """The draft, the norm under each epigraph variable, and how many variables are the user's."""
    carriers = [
        one for norm in rewriter.norms for one in (norm.rows, norm.times) if one is not None
    ]
    constraints = [constraint for _, constraint in rewriter.constraints]
    # A variable must occur somewhere to get its columns.
    present = [*rewriter.stand_ins.values(), *(norm.bound for norm in rewriter.norms)]
    carriers += [NonNeg(variable) for variable in present if variable.size]
    program = Program(cost, constraints + carriers, rewriter.data)

    draft = Draft(False, {}, program.objective(), [], [])
    for variable in variables:
        if variable.size:
            columns = program.starts[rewriter.stand_ins[variable.id].id] + _by_rows(variable.shape)
            draft.variables.update(zip(columns.tolist(), entries[variable.id], strict=True))
    written = len(draft.variables)
    for column in range(program.size):
        if column not in draft.variables:
            draft.variables[column] = Variable(f"_auxiliary[{column}]", False)

    names = {constraint.id: name for name, constraint in rewriter.constraints}
    carried: dict[int, list[Affine]] = {carrier.id: [] for carrier in carriers}
    for at, (constraint, rows) in enumerate(program.constraints()):
        if constraint.id in carried:
            carried[constraint.id] = rows
        else:
            _add(draft, constraint, rows, names.get(constraint.id, f"_auxiliary{at}"))

    epigraphs = {}
    for lifted in rewriter.norms:
        times = [] if lifted.times is None else carried[lifted.times.id]
        for at, group in enumerate(lifted.groups):
            column = program.starts[lifted.bound.id] + at
            rows = [carried[lifted.rows.id][row] for row in group]
            name = f"{lifted.name}[{at}]" if len(lifted.groups) > 1 else lifted.name
            limits = [Affine({column: 1.0}), *times]
            epigraphs[column] = Norm(name, lifted.p, lifted.squared, rows, limits)
    draft.norms += epigraphs.values()
    return draft, epigraphs, written


def _by_rows(shape: tuple[int, ...]) -> Indices:
    """The place in CVXPY's column order of each entry, row by row."""
    return np.arange(np.prod(shape, dtype=np.intp)).reshape(shape, order="F").ravel()


def _add(draft: Draft, constraint: Any, rows: list[Affine], name: str) -> None:
    if isinstance(constraint, SOC):
        cones = constraint.args[0].size
        length = len(rows) // cones - 1
        for at in range(cones):
            entries = rows[cones + at * length :][:length]
            draft.norms.append(Norm(f"{name}[{at}]", 2.0, False, entries, [rows[at]]))
    elif isinstance(constraint, Zero | NonNeg):
        shape = constraint.args[0].shape
        for label, at in zip(domains.entry_names(name, shape), _by_rows(shape), strict=True):
            if isinstance(constraint, Zero):
                side = 0.0 - rows[at].constant
                draft.rows.append(Row(label, rows[at].terms, side, side))
            else:
                terms = {variable: -value for variable, value in rows[at].terms.items()}
                draft.rows.append(Row(label, terms, -np.inf, rows[at].constant))
    else:
        raise ModelError(
            f"an atom of the problem needs a {type(constraint).__name__}, which scuts does not "
            "take; power, pnorm and geo_mean do so with approx=False"
        )


class CvxpySource(Source):
    """The first `first` of the variables are the first stage."""

    def __init__(self, variables: list[Any], first: int, random: list[tuple[Any, Floats]]) -> None:
        self.variables, self.random = variables, random
        self.places: dict[int, tuple[bool, Indices]] = {}
        sizes = {True: 0, False: 0}
        for at, variable in enumerate(variables):
            places = sizes[at < first] + np.arange(variable.size).reshape(variable.shape)
            self.places[variable.id] = at < first, places
            sizes[at < first] += variable.size
        self.sizes = sizes[True], sizes[False]

    def locate(self, variable: Any) -> tuple[bool, Indices]:
        if not isinstance(variable, cp.Variable) or variable.id not in self.places:
            raise KeyError(variable)
        return self.places[variable.id]

    def points(self) -> Floats | None:
        columns = [values.reshape(len(values), -1) for _, values in self.random]
        return np.hstack(columns) if columns else None

    def store(self, result: Result) -> None:
        self._store_variables(result, 0)

    def load(self, result: Result, scenario: int) -> None:
        self._store_variables(result, scenario)
        for parameter, values in self.random:
            parameter.save_value(values[scenario].copy())

    def _store_variables(self, result: Result, scenario: int) -> None:
        recourse = result._recourse(scenario)
        for variable in self.variables:
            is_first, places = self.places[variable.id]
            variable.save_value(np.array((result.x if is_first else recourse)[places]))
