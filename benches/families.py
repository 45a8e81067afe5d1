"""Instances of the families that `scuts generate` writes, at seed 1."""

from dataclasses import dataclass
from pathlib import Path

from runs import Scuts


@dataclass(frozen=True)
class Generated:
    """The arguments of `scuts generate`, and a name for them."""

    family: str
    arguments: tuple[str | Path, ...]
    scenarios: int

    @property
    def name(self) -> str:
        """Give the family and the number of scenarios."""
        return f"{self.family}, {self.scenarios}"

    def write(self, scuts: Scuts, folder: Path) -> Path:
        """Write the model file."""
        model = folder / "model.json"
        sample = ("--scenarios", str(self.scenarios), "--seed", "1")
        scuts.call("generate", *self.arguments, *sample, "--output", model)
        return model


def scmip(category: str, scenarios: int, first_stage: str = "packing") -> Generated:
    """Describe an SCMIP instance."""
    arguments = ("scmip", "--category", category, "--first-stage", first_stage)
    return Generated(f"{category} {first_stage}", arguments, scenarios)


def facility(modules: str, scenarios: int, orlib: Path | None) -> Generated:
    """Describe a facility instance, on an OR-Library map or else the built-in one."""
    place = ("--orlib", orlib) if orlib else ()
    family = f"facility {orlib.stem if orlib else 'built-in'} {modules.replace(',', '+')}"
    return Generated(family, ("facility", "--modules", modules, *place), scenarios)
