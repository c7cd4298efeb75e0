import numpy as np
import pytest
from scipy import sparse

from manifold import NumericalError, PluginError
from manifold.interfaces.problem import _checked_weights
from tests.support import setup_of

COUNT = 25_000  # several blocks


@pytest.mark.parametrize(
    ("row", "column", "value", "message"),
    [
        (24_000, 3, 1.0, "not symmetric"),
        (17_000, 17_000, 1.0, "with itself"),
        (24_000, 9_000, -1e-9, "negative"),
        (24_999, 0, np.nan, "not finite"),
    ],
)
def test_one_wrong_weight_is_found_in_any_block(row, column, value, message):
    problem = setup_of(np.random.default_rng(0).random((COUNT, 2))).problem
    chain = sparse.diags_array([1.0, 1.0], offsets=[-1, 1], shape=(COUNT, COUNT), format="csr")
    assert (_checked_weights(chain, problem) != chain).nnz == 0
    with pytest.raises((NumericalError, PluginError), match=message):
        _checked_weights(chain + sparse.csr_array(([value], ([row], [column])), chain.shape), problem)
