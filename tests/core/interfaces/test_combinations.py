"""Every affinity, kernel, objective and optimiser with every other: it descends, or is refused before any work."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

import manifold
from manifold.contracts.trial import batched, samples
from manifold.pipeline.admit import admit
from manifold.pipeline.prepare import prepare
from manifold.pipeline.run import run_once
from manifold.registry import installed
from manifold.runtime.observer import Journal, recording
from manifold.runtime.threads import using_threads
from manifold.spec.document import Document
from tests.core.shortening import shortened

REGISTRY = installed()
FEATURES, _, GRAPH = samples(30)
SAMPLES = {
    "data.graph": GRAPH,
    "data.labels": FEATURES.replace(labels=np.arange(30) % 2),
    "data.batches": batched(FEATURES),
}
# What an optimiser needs of the parts that are not varied here.
PARTNERS = {"mapping.basis": {"mapping": "rbf"}, "dissimilarity.dictionary": {"dissimilarity": "dictionary"}}


def spec_of(affinity, kernel, objective, optimizer):
    kind = REGISTRY.load("affinity", affinity)
    spec = {
        "data": next((SAMPLES[need] for need in kind.needs if need in SAMPLES), FEATURES),
        "affinity": {"name": affinity} | ({"values": GRAPH.values} if "values" in kind.model_fields else {}),
        "kernel": kernel,
        "objective": objective,
        "optimizer": optimizer,
        "metrics": [],
    }
    if "data.batches" in kind.needs:
        spec["init"] = "pca"  # their usual start is the eigenmap, which leaves `eigen` nothing to gain
    for need in REGISTRY.load("optimizer", optimizer).needs:
        spec |= PARTNERS.get(need, {})
    return spec


def reasons_to_refuse(spec):
    """For each misfit among the parts' own declarations, words that a refusal on that ground must hold."""
    objective, optimizer = (REGISTRY.load(slot, spec[slot]) for slot in ("objective", "optimizer"))
    if objective.uses_kernel != (spec["kernel"] is not None):
        yield [spec["objective"], spec["kernel"] or "needs a kernel"]
    for slot, _, feature in (need.partition(".") for need in optimizer.needs):
        if slot == "objective" and feature not in objective.offers:
            yield [spec["optimizer"], spec["objective"], feature, "would fit"]
    if spec["data"].batches is not None and "batches" not in objective.offers:
        yield [spec["objective"], "batch"]
    if spec["data"].is_graph and "mapping" in spec:
        yield [spec["mapping"], "needs a table of features"]


def fault_of(spec):
    document, reasons = Document(spec), list(reasons_to_refuse(spec))
    with recording(Journal()) as journal:
        try:
            setup = prepare(document, admit(document))
        except manifold.SpecError as refusal:
            explained = any(all(word in str(refusal) for word in words) for words in reasons)
            return None if explained and set(journal.seconds) == {"read"} else f"refused: {refusal}"
        if reasons:
            return f"accepted in spite of {reasons[0]}"
        plan = replace(setup.plan, optimizer=shortened(setup.plan.optimizer, 60))
        before = setup.bind().measure(plan.init.start(setup.problem))
        result = run_once(replace(setup, plan=plan), journal)
    after = result.metrics["objective"]
    # By a tenth, since an optimiser that stalls at the start may still gain a rounding error.
    descended = after < 0.9 * before and np.isfinite(result.embedding).all()
    return None if descended else f"went from {before:.4g} to {after:.4g}"


@pytest.mark.parametrize("optimizer", REGISTRY.names("optimizer"))
@pytest.mark.parametrize("objective", REGISTRY.names("objective"))
def test_with_every_affinity_and_kernel(objective, optimizer):
    pairs = itertools.product(REGISTRY.names("affinity"), [*REGISTRY.names("kernel"), None])
    with using_threads(1):
        faults = {pair: fault_of(spec_of(*pair, objective, optimizer)) for pair in pairs}
    assert {pair: fault for pair, fault in faults.items() if fault} == {}


def test_every_part_takes_part_in_a_run():
    names = [REGISTRY.names(slot) for slot in ("affinity", "kernel", "objective", "optimizer")]
    names[1].append(None)
    running = [parts for parts in itertools.product(*names) if not any(reasons_to_refuse(spec_of(*parts)))]
    assert [set(column) for column in zip(*running, strict=True)] == list(map(set, names))
