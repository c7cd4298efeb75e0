"""Step 1: read the spec's data, and pass it through the gate."""

from manifold.data import Dataset
from manifold.data.gate import admitted
from manifold.runtime.observer import stage
from manifold.spec.document import Document
from manifold.spec.plan import data_of, under


def admit(document: Document) -> Dataset:
    source = data_of(document)
    with stage("read"), under("data"):
        return admitted(source.load())
