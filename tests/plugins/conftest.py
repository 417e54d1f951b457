import importlib
from pathlib import Path

import pytest

from sym_dist.job import registry

EXAMPLE = Path(__file__).parents[2] / "examples" / "phi4"


@pytest.fixture(autouse=True)
def fresh_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


@pytest.fixture
def phi4(monkeypatch):
    """The example's module, registered by a call."""
    monkeypatch.syspath_prepend(EXAMPLE)
    module = importlib.import_module("sym_dist_phi4")
    registry.register(module.Phi4Lattice, module.Negation)
    return module
