"""What is in force while a run lasts."""

from collections.abc import Iterator
from contextlib import contextmanager

from manifold.registry import activated
from manifold.runtime.observer import Journal, Observer, recording
from manifold.runtime.threads import using_threads
from manifold.spec.document import Document
from manifold.spec.plan import registry_of


@contextmanager
def run_context(document: Document, observer: Observer, threads: int | None) -> Iterator[Journal]:
    """The spec's plugins, the thread count and the journal; and errors get the line of their key."""
    with (
        document.locating(),
        activated(registry_of(document)),
        using_threads(threads),
        recording(Journal(observer)) as journal,
    ):
        yield journal
