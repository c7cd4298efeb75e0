from manifold.testing import check

from manifold_heavy.kernel import HeavyKernel


def test_it_keeps_the_contract_of_a_kernel():
    check(HeavyKernel())
