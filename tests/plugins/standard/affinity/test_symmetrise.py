import numpy as np
import pytest

import manifold
from manifold.runtime.threads import using_threads
from manifold_standard.affinity.symmetrise import symmetrised


def lists(count, k, dtype):
    """With a hub, repeated and absent neighbours, and rows that nobody lists and that list nobody."""
    rng = np.random.default_rng(count)
    indices = (np.arange(count)[:, None] + rng.integers(1, count, (count, k))) % count
    indices[1::2, 0] = 0
    indices[(rng.random(indices.shape) < 0.1) | (indices == count - 1)] = -1
    indices[-1] = -1
    return indices, (rng.random(indices.shape) * (indices >= 0)).astype(dtype)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("count, k", [(4, 2), (60, 59), (1_024, 5), (2_500, 30)])
def test_it_equals_the_dense_sum_on_any_threads(count, k, dtype):
    indices, weights = lists(count, k, dtype)
    directed = np.zeros((count, count))
    np.add.at(directed, (np.arange(count)[:, None], indices), weights)
    expected, found = (directed + directed.T) / (2 * directed.sum()), []
    for threads in (1, 2):
        with using_threads(threads):
            found.append(symmetrised(lambda: (indices, weights)))
    assert found[0].dtype == dtype and np.array_equal(found[0].data, found[1].data)
    assert np.array_equal(found[0].indices, expected.nonzero()[1])
    np.testing.assert_allclose(found[0].toarray(), expected, rtol=4 * np.finfo(dtype).eps * k)


def test_lists_without_any_weight_are_refused():
    with pytest.raises(manifold.DataError, match="nothing to map"):
        symmetrised(lambda: (np.full((5, 2), -1), np.zeros((5, 2))))
