"""The way through a run. Every front, every cell of a sweep and every method takes it."""

from manifold.output.result import Result
from manifold.pipeline.admit import admit
from manifold.pipeline.descend import Descend, descend
from manifold.pipeline.finish import finish
from manifold.pipeline.prepare import Setup, prepare
from manifold.pipeline.score import score
from manifold.pipeline.write import Destination, checkpointing, write
from manifold.runtime.observer import Journal
from manifold.spec.document import Document


def run_once(
    spec: Document | Setup,
    journal: Journal,
    destination: Destination | None = None,
    descend: Descend = descend,
) -> Result:
    """A sweep prepares its cells itself, so that they share stages; a cluster brings its own `descend`."""
    setup = spec if isinstance(spec, Setup) else prepare(spec, admit(spec))
    with checkpointing(setup, destination) as (setup, start, keep):
        loss, position = descend(setup, journal.observer, start, keep)
        finished = finish(setup, loss, position)
        result = score(setup, finished, journal)
        write(result, destination)
    return result
