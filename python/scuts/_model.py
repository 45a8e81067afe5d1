"""A model, and all that can be done with it."""

from __future__ import annotations

import copy
import json
import sys
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

from . import _native
from ._ambiguity import Ambiguity, describe
from ._analysis import Check, Direction, Evaluation, Explanation, Requirement, Value
from ._arrays import Floats, Matrices, StageMatrices
from ._decision import Decision, values_of
from ._errors import ModelError, OptionError
from ._options import Callback, FilePath, Options, require_whole
from ._ranks import EvaluationCopy, SolutionCopy, shared
from ._report import Report, report
from ._results import Result
from ._source import Source


def read(
    path: FilePath,
    *,
    scenarios: FilePath | None = None,
    sense: Literal["minimize", "maximize"] | None = None,
    sample: int | None = None,
    seed: int = 1,
    ignore_parents: bool = False,
) -> Model:
    """Reads a model in any format that the command reads: JSON, SMPS, MPS, LP or CBF.

    Args:
        scenarios: A table whose scenarios replace the model's.
        sense: Replaces the file's direction of optimisation.
        sample: Replaces the distribution by this many equally likely draws from it.
        seed: The same seed gives the same draws.
        ignore_parents: Starts each SMPS scenario from the core, as the DSP solver does.

    Raises:
        FileError: A file cannot be read, or the model is not valid.
    """
    require_whole("sample", sample, 1)
    require_whole("seed", seed, 0)
    if sense not in (None, "minimize", "maximize"):
        raise OptionError(f"sense must be 'minimize' or 'maximize', not {sense!r}")
    maximize = None if sense is None else sense == "maximize"
    native = _native.Model.read(path, sample, seed, bool(ignore_parents), scenarios, maximize)
    return Model(native, Source())


class Model:
    """A validated model, from `read`, `from_pyomo`, `from_cvxpy` or `from_matrices`.

    It never changes, so threads may share it. Its methods release the interpreter lock, and log to
    the logger `scuts`. Ctrl-C ends `solve`, `evaluate`, `value` and `explain` with what they have
    found, and the status `interrupted`.
    """

    def __init__(self, native: _native.Model, source: Source) -> None:
        self._native, self._source = native, source
        # The model before `with_ambiguity`, which may add columns to the scenario table.
        self._original = native
        # How many variables of each stage are the user's own, and the first stage if it has more.
        self._shown: tuple[int | None, int | None] = None, None
        self._first_stage: StageMatrices | None = None

    @classmethod
    def _build(
        cls, matrices: Matrices, source: Source | None = None, shown: tuple[int, int] | None = None
    ) -> Model:
        model = cls(_native.Model.build(matrices), source or Source())
        if shown is not None:
            model._shown = shown
            model._first_stage = matrices.first if len(matrices.first.names) > shown[0] else None
        return model

    def _with(self, native: _native.Model) -> Model:
        model = Model(native, self._source)
        model._shown, model._first_stage = self._shown, self._first_stage
        return model

    @property
    def name(self) -> str | None:
        """The name that the file gives the model."""
        return self._native.name()

    @property
    def sense(self) -> Literal["minimize", "maximize"]:
        """The direction of optimisation."""
        return "maximize" if self._native.maximizes() else "minimize"

    @cached_property
    def first_stage_names(self) -> list[str]:
        """The first-stage variables, in the order of `Result.x`."""
        return self._native.first_stage_names()[: self._shown[0]]

    @cached_property
    def scenario_names(self) -> list[str]:
        """The scenarios, in order. A one-stage model has none."""
        return self._native.scenario_names()

    @property
    def probabilities(self) -> Floats:
        """The probability of each scenario."""
        return self._native.probabilities()

    @property
    def instances(self) -> Mapping[str, Any]:
        """After `from_pyomo`, the Pyomo model of each scenario that this rank built, by name."""
        return self._source.instances

    @property
    def convexification(self) -> str:
        """What the cuts give: `exact`, `approximate`, `partial` or `none`, as in `inspect`."""
        return str(self._inspection["convexification"])

    def inspect(self) -> dict[str, Any]:
        """The sizes, the coefficient ranges and the structure, as in `scuts inspect --json`."""
        return copy.deepcopy(self._inspection)

    @cached_property
    def _inspection(self) -> dict[str, Any]:
        return dict(json.loads(self._native.inspect()))

    def with_ambiguity(self, ambiguity: Ambiguity | None) -> Model:
        """The same model with the worst expectation over this set, or with the plain one."""
        count = len(self.probabilities)
        described = None if ambiguity is None else describe(ambiguity, self._source, count)
        model = self._with(self._original.with_ambiguity(described))
        model._original = self._original
        return model

    def with_scenarios(self, table: FilePath) -> Model:
        """The same model with the scenarios of a table, which has the columns of its own."""
        if type(self._source) is not Source:
            raise ModelError("convert the Pyomo or CVXPY model again, with the other scenarios")
        return self._with(self._native.with_scenarios(table))

    def solve(
        self,
        *,
        method: str = "auto",
        gap: float = 1e-4,
        absolute_gap: float = 1e-6,
        time_limit: float | None = None,
        node_limit: int | None = None,
        memory_limit: float | None = None,
        threads: int | None = None,
        relax: bool = False,
        convexify: int | None = None,
        node_solver: str = "clarabel",
        start: Decision | None = None,
        duals: bool = False,
        replications: int | None = None,
        trace: FilePath | bool | None = None,
        output: FilePath | None = None,
        checkpoint: FilePath | None = None,
        checkpoint_interval: float = 60,
        resume: FilePath | None = None,
        progress: Callback | None = None,
        comm: Any = None,
    ) -> Result:
        """Solves the model, and writes the values into any Pyomo or CVXPY variables.

        Infeasibility, a limit and an interrupt are no errors: see `Result.status`.

        Args:
            method: `auto`, `no-scut`, `with-scuts`, `benders`, `extensive` or `boxes`.
            gap, absolute_gap: A solution within either is optimal.
            time_limit: In seconds.
            node_limit: In nodes of the search.
            memory_limit: In megabytes held by the whole process.
            threads: All cores by default. The number never changes the result.
            relax: Solves only the continuous relaxation of the method's formulation.
            convexify: Gives the cuts only to this many scenarios.
            node_solver: `clarabel` or `simplex`, for `no-scut` and `with-scuts`.
            start: A first stage to start from, in any form that `evaluate` takes.
            duals: Also finds duals, reduced costs and slacks, with the integers fixed.
            replications: Bounds a sample's true gap from this many more samples.
            trace: A file for the events of the search, or True to keep only `Result.report`.
            output: A file for the solution.
            checkpoint: A file in which the search is saved at each interval, and at the end.
            checkpoint_interval: In seconds.
            resume: A checkpoint of the same model from which to go on.
            progress: Gets a `Progress` about ten times a second. Returning True stops the solve.
            comm: An mpi4py communicator. Every rank makes this call on the same model, and gets
                the result. Only rank 0 logs, reports progress and writes files.

        Raises:
            OptionError: An option is out of range, or the method refuses the model.
        """

        options = Options(
            method=method,
            gap=gap,
            absolute_gap=absolute_gap,
            time_limit=time_limit,
            node_limit=node_limit,
            memory_limit=memory_limit,
            threads=threads,
            relax=bool(relax),
            convexify=convexify,
            node_solver=node_solver,
            start=None if start is None else values_of(self, start),
            duals=bool(duals),
            replications=replications,
            checkpoint=checkpoint,
            checkpoint_interval=checkpoint_interval,
            resume=resume,
            callback=progress,
        )

        def lead() -> tuple[_native.Solution, Report | Path | None]:
            if output is not None:
                _native.ensure_writable(output)
            if trace is True:
                with TemporaryDirectory() as folder:
                    options.trace = Path(folder, "trace.jsonl")
                    return self._native.solve(options), report(options.trace)
            options.trace = Path(trace).absolute() if trace else None
            return self._native.solve(options), options.trace

        found = shared(comm, self._native, options, lead, lambda it: (SolutionCopy(it[0]), it[1]))
        result = Result(self, *found)
        if result.objective is not None:
            self._source.store(result)
        if output is not None:
            result.write(output)
        return result

    def evaluate(
        self,
        decision: Decision,
        *,
        gap: float = 1e-6,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: Callback | None = None,
        comm: Any = None,
    ) -> Evaluation:
        """Finds the best recourse in every scenario for a fixed first stage.

        Args:
            decision: A `Result`, even of another model; a value for each name or CVXPY variable;
                the values in order; or a solution file.
            comm: An mpi4py communicator, as for `solve`.

        Raises:
            OptionError: The decision is incomplete, or not feasible in the first stage.
        """
        options = Options(gap=gap, time_limit=time_limit, threads=threads, callback=progress)
        evaluation = shared(
            comm,
            self._native,
            options,
            lambda: self._native.evaluate(values_of(self, decision), options),
            lambda it: EvaluationCopy(it, self._native),
        )
        return Evaluation(**evaluation.summary(), _evaluation=evaluation, _model=self)

    def value(
        self,
        *,
        gap: float = 1e-4,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: Callback | None = None,
    ) -> Value:
        """Finds the expected value of perfect information and that of the stochastic solution."""
        options = Options(gap=gap, time_limit=time_limit, threads=threads, callback=progress)
        figures = self._native.value(options)
        status, decision = figures.pop("status"), figures.pop("mean_value_decision")
        if decision is not None:
            decision = dict(zip(self.first_stage_names, decision, strict=False))
        return Value(
            status=status,
            mean_value_decision=decision,
            intervals={name: figure[1:] for name, figure in figures.items()},
            **{name: figure[0] for name, figure in figures.items()},
        )

    def explain(
        self,
        *,
        time_limit: float | None = None,
        threads: int | None = None,
        progress: Callback | None = None,
    ) -> Explanation:
        """Finds a minimal conflict if the model is infeasible, or a ray if it is unbounded."""
        options = Options(time_limit=time_limit, threads=threads, callback=progress)
        encoded, text = self._native.explain(options)
        found = json.loads(encoded)
        return Explanation(
            status=found["status"],
            constraints=[Requirement(**entry) for entry in found.get("constraints", ())],
            bounds=[Requirement(**entry) for entry in found.get("bounds", ())],
            minimal=found.get("minimal", False),
            needs_integrality=found.get("needs_integrality", False),
            ray=[Direction(**entry) for entry in found.get("ray", ())],
            bend=[Direction(**entry) for entry in found.get("bend", ())],
            text=text,
        )

    def check(self, solution: FilePath) -> Check:
        """Recomputes a solution file's feasibility and objective from the model alone."""
        return Check(*self._native.check(solution))

    def export(
        self, path: FilePath, *, method: str = "no-scut", convexify: int | None = None
    ) -> None:
        """Writes the extensive form as `.mps`, `.lp` or `.cbf`, or the model itself as `.json`.

        With the method `with-scuts` it has the cuts, in `convexify` scenarios or in all.
        """
        require_whole("convexify", convexify, 0)
        if method not in ("no-scut", "with-scuts"):
            raise OptionError(f"method must be no-scut or with-scuts, not {method!r}")
        if method == "no-scut" and convexify is not None:
            raise OptionError("convexify needs the method with-scuts")
        if method == "with-scuts" and convexify is None:
            convexify = sys.maxsize
        self._native.export(path, convexify)

    def __str__(self) -> str:
        return self._native.summary()

    def __repr__(self) -> str:
        sizes = f"{len(self.first_stage_names)} first-stage variables"
        return f"<scuts.Model with {sizes} and {len(self.probabilities)} scenarios>"
