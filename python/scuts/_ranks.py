"""Work that is shared over the ranks of an mpi4py communicator."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from . import _native
from ._arrays import Floats
from ._errors import Error, OptionError
from ._options import FilePath, Options

T = TypeVar("T")
Copy = TypeVar("Copy")


class Channel:
    """The solver's messages, on a communicator of their own. See `scuts::ranks::Transport`."""

    def __init__(self, comm: Any) -> None:
        from mpi4py import MPI
        from mpi4py.util import pkl5

        if MPI.Query_thread() < MPI.THREAD_SERIALIZED:
            raise OptionError("comm needs MPI with the thread level 'serialized' or 'multiple'")
        self._new_status = MPI.Status
        self._comm = comm.Dup()
        # Unlike a plain broadcast, this one carries more than 2 GB.
        self._broadcast = pkl5.Intracomm(self._comm).bcast
        self.rank: int = comm.Get_rank()
        self.size: int = comm.Get_size()

    def send(self, to: int, message: bytes) -> None:
        self._comm.Send(message, to)

    def try_receive(self) -> tuple[int, bytearray] | None:
        status = self._new_status()
        arrived = self._comm.Improbe(status=status)
        if arrived is None:
            return None
        message = bytearray(status.Get_count())
        arrived.Recv(message)
        return status.Get_source(), message

    def abort(self) -> None:
        self._comm.Abort(1)

    def close(self, outcome: Any) -> Any:
        """Gives every rank the outcome of rank 0."""
        # A late notice of a limit must not reach the next solve. An empty message ends each line.
        if self.rank > 0:
            self.send(0, b"")
        else:
            for rank in range(1, self.size):
                status = self._new_status()
                self._comm.Recv(bytearray(1), rank, status=status)
                while status.Get_count():
                    self._comm.Recv(bytearray(1), rank, status=status)
        outcome = self._broadcast(outcome)
        self._comm.Free()
        return outcome


class SolutionCopy:
    """What `_native.Solution` holds, for the ranks that did not lead the solve."""

    def __init__(self, solution: _native.Solution) -> None:
        self._summary = solution.summary()
        self._recourse = solution.recourse(0, len(self._summary["scenario_costs"]))
        stages = (False, True) if self._summary["has_duals"] else ()
        self._prices = {stage: solution.prices(stage) for stage in stages}

    def summary(self) -> dict[str, Any]:
        return self._summary

    def recourse(self, start: int, end: int) -> tuple[list[str], Floats]:
        names, values = self._recourse
        return names, values[start:end]

    def prices(self, of_scenarios: bool) -> list[tuple[list[str], Floats]]:
        return self._prices[of_scenarios]

    def write(self, path: FilePath) -> None:
        """Only rank 0 writes files."""


class EvaluationCopy:
    """What `_native.Evaluation` holds, for the ranks that did not lead the evaluation."""

    def __init__(self, evaluation: _native.Evaluation, model: _native.Model) -> None:
        self._summary = evaluation.summary()
        totals = self._summary["first_stage_cost"] + self._summary["scenario_costs"]
        order = np.argsort(-totals if model.maximizes() else totals, kind="stable")
        order = order[~np.isnan(totals[order]) & (model.probabilities()[order] > 0)]
        # From best to worst, with the probability of each and of those before it.
        self._totals, self._mass = totals[order], np.cumsum(model.probabilities()[order])
        self._mass /= self._mass[-1:]

    def summary(self) -> dict[str, Any]:
        return self._summary

    def quantile(self, level: float) -> float | None:
        place = np.searchsorted(self._mass, level - 1e-12)
        return float(self._totals[place]) if self._totals.size else None

    def cvar(self, level: float) -> float | None:
        tail = np.diff(np.maximum(self._mass, level), prepend=level)
        return float(tail @ self._totals) / (1 - level) if self._totals.size else None


def is_shared(comm: Any) -> bool:
    """Whether `comm` is a communicator of several ranks."""
    if comm is None:
        return False
    if not hasattr(comm, "Get_size") or comm.Is_inter():
        raise OptionError(f"comm must be an mpi4py intracommunicator, not {comm!r}")
    return bool(comm.Get_size() > 1)


def on_every_rank(comm: Any, work: Callable[[], T]) -> T:
    """What `work` gives on this rank. If it fails on any, the first failure is raised on all."""
    try:
        result = work()
    except BaseException as error:
        failure = _for_others(error, comm.Get_rank())
        first = next(filter(None, comm.allgather(failure)))
        if str(first) == str(failure):
            raise
        raise first from error
    for first in filter(None, comm.allgather(None)):
        raise first
    return result


def from_every_rank(comm: Any, own: T) -> Iterator[T]:
    """What each rank passes, in their order."""
    from mpi4py.util import pkl5

    packed = on_every_rank(comm, lambda: pickle.dumps(own))
    return map(pickle.loads, pkl5.Intracomm(comm).allgather(packed))


def _for_others(error: BaseException, rank: int) -> Error:
    return error if isinstance(error, Error) else Error(f"rank {rank} failed: {error!r}")


def shared(
    comm: Any,
    model: _native.Model,
    options: Options,
    lead: Callable[[], T],
    copy: Callable[[T], Copy],
) -> T | Copy:
    """Runs `lead` on rank 0 while any others serve it. They get its error, or a `copy`."""
    if not is_shared(comm):
        return lead()
    channel = Channel(comm)
    if channel.rank > 0:
        try:
            # Rank 0 judges the other options, so that this one cannot fail before it serves.
            model.serve(
                channel, Options(threads=options.threads, memory_limit=options.memory_limit)
            )
        finally:
            outcome = channel.close(None)
        if isinstance(outcome, Error):
            raise outcome
        copied: Copy = outcome
        return copied

    options.ranks = _native.Ranks(channel)
    try:
        result = lead()
        outcome = copy(result)
        return result
    except BaseException as error:
        outcome = _for_others(error, 0)
        raise
    finally:
        options.ranks.dismiss()
        channel.close(outcome)
