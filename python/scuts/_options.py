"""The options of a solve, as the extension takes them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from numbers import Integral, Real
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ._errors import OptionError

if TYPE_CHECKING:
    from ._native import Ranks

FilePath: TypeAlias = str | PathLike[str]


@dataclass(frozen=True)
class Progress:
    """The state of a solve that is under way. What is not known yet is None."""

    seconds: float
    nodes: int
    objective: float | None
    bound: float | None
    gap: float | None


Callback: TypeAlias = Callable[[Progress], object]
"""Is called about ten times a second, on the calling thread. Returning True stops the work."""


@dataclass
class Options:
    """Each field has its like in `crates/scuts-python/src/options.rs`."""

    gap: float = 1e-4
    absolute_gap: float = 1e-6
    time_limit: float | None = None
    node_limit: int | None = None
    memory_limit: float | None = None
    threads: int | None = None
    method: str = "auto"
    relax: bool = False
    convexify: int | None = None
    node_solver: str = "clarabel"
    duals: bool = False
    replications: int | None = None
    start: list[float] | None = None
    trace: FilePath | None = None
    checkpoint: FilePath | None = None
    checkpoint_interval: float = 60
    resume: FilePath | None = None
    ranks: Ranks | None = None
    callback: Callback | None = None

    def __post_init__(self) -> None:
        for name in ("gap", "absolute_gap", "time_limit", "memory_limit", "checkpoint_interval"):
            value = getattr(self, name)
            is_absent = value is None and name.endswith("limit")
            if not is_absent and not (isinstance(value, Real) and float(value) >= 0):
                raise OptionError(f"{name} must be a number of at least 0, not {value!r}")
        for name, least in {
            "node_limit": 0,
            "threads": 1,
            "convexify": 0,
            "replications": 2,
        }.items():
            require_whole(name, getattr(self, name), least)
        if self.callback is not None and not callable(self.callback):
            raise OptionError(f"progress must be a function, not {self.callback!r}")
        if self.relax and (self.start is not None or self.replications is not None):
            raise OptionError("relax goes with neither start nor replications")

    def progress(self, *figures: Any) -> bool:
        """Passes a report on, and tells whether to stop."""
        if self.callback is None:
            return False
        answer = self.callback(Progress(*figures))
        # A callback such as `log.write` returns a count, which asks for nothing.
        return isinstance(answer, bool | np.bool_) and bool(answer)


def require_whole(name: str, value: object, least: int) -> None:
    if value is not None and not (isinstance(value, Integral) and least <= int(value) < 2**64):
        raise OptionError(f"{name} must be a whole number of at least {least}, not {value!r}")
