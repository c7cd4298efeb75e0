"""Every preset, on data that trips up other libraries: finite coordinates, or a refusal for a good reason."""

import numpy as np
import pytest
from scipy import sparse
from scipy.spatial.distance import pdist, squareform

import manifold
from manifold.registry import installed
from tests.support import blobs, run_on

VALUES = blobs(36, width=5)[0]
NEAR = np.random.default_rng(0).normal(size=(36, 5))
RING = sparse.eye_array(12, k=1) + sparse.eye_array(12, k=11)
FEATURES = {
    "duplicates": np.vstack([NEAR[:24], NEAR[:12]]),
    "more copies than neighbours": np.vstack([NEAR[:8], np.tile(NEAR[8], (40, 1))]),
    "a constant column": np.column_stack([NEAR, np.full(36, 7.0)]),
    "one feature": NEAR[:, :1],
    "5 rows": NEAR[:5],
    "3 rows": NEAR[:3],
    "2 rows": NEAR[:2],
    "far apart": np.vstack([NEAR[:18], NEAR[18:] + 1e4]),
    "an outlier": np.vstack([NEAR[:35], 1e6 * NEAR[35]]),
    "all distances near 100": 70 * np.eye(36) + 0.01 * NEAR[:, :1],
}
OTHERS = {
    "components": (sparse.block_diag([RING, RING, sparse.csr_array((2, 2))]), "edges"),
    "distances with zeros": (squareform(pdist(FEATURES["duplicates"])), "distances"),
    "two neighbour graphs": (sparse.block_diag([RING, RING]), "distances"),
}
MAY_BE_REFUSED = ("one feature", "5 rows", "3 rows", "2 rows", "more copies than neighbours", *OTHERS)
PRESETS = installed().names("preset")


def attempt(values, method, kind="features", **keys):
    labels = np.arange(values.shape[0]) % 2
    return run_on(values, kind=kind, labels=labels, method=method, metrics=["quality"], **keys)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("case", [*FEATURES, *OTHERS])
@pytest.mark.parametrize("method", PRESETS)
def test_finite_or_refused(method, case):
    values, kind = OTHERS.get(case) or (FEATURES[case], "features")
    try:
        embedding = attempt(values, method, kind).embedding
    except (manifold.SpecError, manifold.DataError):
        if case not in MAY_BE_REFUSED:
            raise
    else:
        assert len(embedding) == values.shape[0] and np.isfinite(embedding).all() and np.ptp(embedding) > 0


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("method", PRESETS)
def test_units_and_shifts_do_not_change_the_quality(method):
    expected = attempt(VALUES, method).metrics["quality"]
    for values in (VALUES * 1e-12, VALUES * 1e12, VALUES + 1e6):
        assert attempt(values, method).metrics["quality"] == pytest.approx(expected, abs=0.08)
