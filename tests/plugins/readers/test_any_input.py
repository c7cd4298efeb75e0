"""Whatever a file holds, the result is data or our own error."""

import contextlib

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st

import manifold
from manifold.pipeline.admit import admit
from manifold.pipeline.prepare import prepare
from manifold.spec.document import Document
from tests.plugins.readers.reading import read_text
from tests.plugins.readers.test_pairs import EDGES, FRAME
from tests.plugins.readers.test_tables import CLEAN
from tests.support import blobs, run_on

seeded = settings(
    max_examples=200, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
)
PIECES = [
    *',;\t |"\n\r#%-.e0159aé:{}[]&*\0',
    "\n\n",
    "NA",
    "inf",
    "1e999",
    "id",
    "source",
    "target",
    "sep=",
    "1,5",
]
pieces = st.lists(st.sampled_from(PIECES), max_size=30).map(lambda parts: "".join(parts).encode())
SPEC = """seed: 1
data: {path: table.csv, label: kind}
preprocess: [standardize]
kernel: {name: student, degrees_of_freedom: 2}
metrics:
  - kl
"""


@st.composite
def damaged(draw, original):
    content = original
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(content)))
        content = (
            content[:start]
            + draw(pieces | st.binary(max_size=3))[:6]
            + content[start + draw(st.integers(0, 8)) :]
        )
    return content


@pytest.mark.parametrize(
    ("kind", "original"),
    [(None, CLEAN), ("edges", EDGES), ("distances", FRAME.to_csv())],
    ids=["table", "edges", "matrix"],
)
@seeded
@given(data=st.data())
def test_text_readers(tmp_path, kind, original, data):
    content = data.draw(pieces | st.binary(max_size=40) | damaged(original.encode()))
    with contextlib.suppress(manifold.ManifoldError):
        found, _ = read_text(tmp_path, content, kind=kind)
        assert found.values.dtype == np.float64 and len(found.names) == found.values.shape[0] > 0


@seeded
@given(
    seed=st.integers(0, 10_000),
    shape=st.tuples(st.integers(1, 12), st.integers(2, 5)),
    dialect=st.sampled_from(
        [(",", "."), (";", ","), ("\t", ","), ("\t", "."), (" ", "."), ("|", "."), (",", ",")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r", "\n\n"]),
    title=st.sampled_from(["", "Résumé of results\n", "# a, b\n", "\n\n", "Results\n\n"]),
    header=st.booleans(),
    index=st.booleans(),
)
def test_a_written_table_is_read_back(tmp_path, seed, shape, dialect, encoding, ending, title, header, index):
    if header and dialect[0] == " " and title.startswith("R"):
        # A title that cannot be told from the header is refused: one as wide, or one above a lone named row.
        assume(len(title.split()) not in (shape[1], shape[1] + index) and not (index and shape[0] == 1))
    values = np.random.default_rng(seed).normal(size=shape) * 100
    frame = pd.DataFrame(
        values, [f"é {row}" for row in range(shape[0])], [f"c{at}" for at in range(shape[1])]
    )
    text = title + frame.to_csv(sep=dialect[0], decimal=dialect[1], header=header, index=index)
    assert np.array_equal(read_text(tmp_path, text.replace("\n", ending).encode(encoding))[0].values, values)


@seeded
@given(content=pieces | damaged(SPEC.encode()))
def test_the_spec_reader(tmp_path, content):
    (tmp_path / "table.csv").write_text(CLEAN, "utf-8")
    (tmp_path / "spec.yaml").write_bytes(content)
    with contextlib.suppress(manifold.ManifoldError):
        document = Document.of(tmp_path / "spec.yaml")
        assert prepare(document, admit(document)).problem.count == 4


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    rows, path = blobs(12, width=3)[0], tmp_path_factory.mktemp("model") / "model.npz"
    model = run_on(rows, method="lpp", preprocess=["standardize"]).model
    model.save(path)
    return path.read_bytes(), rows, model.transform(rows)


@seeded
@given(data=st.data())
def test_the_model_reader(tmp_path, stored, data):
    content, rows, places = stored
    at = data.draw(st.integers(0, len(content) - 1))
    flipped = content[:at] + bytes([content[at] ^ data.draw(st.integers(1, 255))]) + content[at + 1 :]
    (tmp_path / "model.npz").write_bytes(
        data.draw(st.sampled_from([flipped, content[:at]]) | damaged(content))
    )
    with contextlib.suppress(manifold.ManifoldError):
        assert np.array_equal(manifold.Model.load(tmp_path / "model.npz").transform(rows), places)
