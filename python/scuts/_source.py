"""The way back from a model to the objects from which it was made."""

from __future__ import annotations

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any

from ._arrays import Floats, Indices

if TYPE_CHECKING:
    from ._results import Result


class Source:
    """A file or arrays, into which nothing is written. The modelling languages extend it."""

    instances: Mapping[str, Any] = MappingProxyType({})

    def store(self, result: Result) -> None:
        """Writes a result that has a point into the variables."""

    def load(self, result: Result, scenario: int) -> None:
        """The same for one scenario, where the variables can hold only one."""
        self.store(result)

    def locate(self, variable: Any) -> tuple[bool, Indices]:
        """Whether a variable is of the first stage, and the place in it of each of its entries."""
        raise KeyError(variable)

    def points(self) -> Floats | None:
        """The random data, a row for each scenario, if they are not the table's own columns."""
        return None
