"""What the tests share. They run on the installed package, not on its source."""

import sysconfig
from pathlib import Path

import numpy as np
import pytest

import scuts

ROOT = Path(__file__).parents[2]


@pytest.fixture
def data() -> Path:
    return ROOT / "data"


@pytest.fixture
def depot(data: Path) -> scuts.Model:
    """Three trucks cost 90, and the scenarios 38.8 and 152.4 with probabilities 0.6 and 0.4."""
    return scuts.read(data / "depot.json")


@pytest.fixture(scope="session")
def command() -> str:
    return str(Path(sysconfig.get_path("scripts"), "scuts"))


@pytest.fixture(scope="session")
def endless() -> scuts.Model:
    """A market-split problem: any point is feasible, and no search can prove the optimum."""
    weights = np.random.default_rng(1).integers(0, 100, (7, 60))
    miss = scuts.Norm(F=weights, h=weights.sum(axis=1) // 2, p=1)
    return scuts.from_matrices(c=np.zeros(60), x_upper=1, x_integer=True, first_stage_norms=[miss])
