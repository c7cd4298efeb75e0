import threading

import numpy as np
import pytest

import manifold
from manifold.runtime.threads import even_spans, using_threads
from tests.support import blobs


def test_results_come_in_order_from_several_threads():
    meeting = threading.Barrier(2, timeout=60)

    def work(item):
        if item < 2:
            meeting.wait()
        return item**2, threading.get_ident()

    with using_threads(2):
        squares, threads = zip(*manifold.parallel_map(work, range(50)), strict=True)
    assert squares == tuple(item**2 for item in range(50))
    assert len(set(threads)) == 2


def test_an_error_in_any_piece_reaches_the_caller():
    with using_threads(3), pytest.raises(ZeroDivisionError):
        manifold.parallel_map(lambda item: manifold.parallel_map(lambda x: 1 / x, [1, item]), range(-20, 20))


def test_a_whole_fit_has_the_same_bits_on_one_and_two_threads():
    spec = {
        "data": blobs(5_000, 20)[0],
        "dissimilarity": {"search": "approximate"},
        "optimizer": {"max_steps": 30},
    }
    one, two = (manifold.run(spec, threads=threads) for threads in (1, 2))
    assert np.array_equal(one.embedding, two.embedding)
    assert one.metrics == two.metrics


@pytest.mark.parametrize("threads", [1, 3, 8])
@pytest.mark.parametrize(("total", "size", "unit"), [(5, 8, 1), (200, 8, 1), (70_001, 8_704, 128), (9, 0, 1)])
def test_even_spans_cover_all_and_give_each_thread_as_many(total, size, unit, threads):
    with using_threads(threads):
        found = even_spans(total, size, unit)
    assert [row for span in found for row in range(total)[span]] == list(range(total))
    assert all(
        span.start % unit == 0 and 0 < span.stop - span.start < 2 * max(1, size) + unit for span in found
    )
    assert len(found) <= threads or len(found) % threads == 0
