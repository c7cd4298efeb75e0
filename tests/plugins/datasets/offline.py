"""Keeping tests that use the named data sets off the network."""

import pytest

from manifold_datasets import store

_NEED_NO_FILE = {"school", "lesmis", "digits", "swissroll"}


def forbid_downloads(monkeypatch):
    monkeypatch.setattr(store, "_fetch", lambda address, _: pytest.fail(f"MANIFOLD_DATA lacks {address}"))


def needing_its_data(value, *names, **options):
    """A test's parameter, marked if one of the named sets needs a file."""
    return pytest.param(
        value, marks=[] if set(names) <= _NEED_NO_FILE else pytest.mark.papers_data, **options
    )
