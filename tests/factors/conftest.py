import pytest

from sym_dist.models.factors import elimination


@pytest.fixture
def room(monkeypatch):
    """Sets the table entries that summing out may make, so that a model small enough to list keeps a core."""

    def limit(entries):
        monkeypatch.setattr(elimination, "MOST_ENTRIES", entries)
        monkeypatch.setattr(elimination, "LARGEST_IN_CORE", entries)

    return limit
