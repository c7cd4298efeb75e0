"""What the picture and the report cost, and how quickly the report responds.

python -m tests.benchmarks.drawing

The peer is a plain matplotlib scatter plot of the same points. The browser is headless Chromium with no GPU.
"""

import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from manifold import Dataset
from manifold.output.picture import draw_pictures
from manifold.output.report import write_report
from manifold.runtime.observer import recording
from tests.benchmarks.measuring import print_table, timed
from tests.core.output.browser import chromium
from tests.core.output.results import result_of
from tests.support import blobs

# Reading a pixel back makes the browser finish what it has been told to draw.
_ACTIONS = {
    "frame": "pan(1, 0); draw(); pen.getImageData(0, 0, 1, 1)",
    "hover": "hover(400, 300)",
    "click": "choose(7)",
    "search": "search('cell12')",
    "lasso": "select(pointsWithin([[0, 0], [view.width / 2, 0], [view.width / 2, view.height], [0, view.height]]))",
}


def seconds(action, *arguments):
    return timed(action, *arguments)[1]


def scatter(result, folder):
    figure = Figure(figsize=(8.4, 9))
    figure.subplots().scatter(*result.embedding.T, s=1, c=result.data.labels, linewidths=0)
    figure.savefig(folder / "peer.png", dpi=150)


def measure(count, folder, browser):
    points, labels = blobs(count, width=2, classes=10)
    rng, ids = np.random.default_rng(0), np.char.add("cell", np.arange(count).astype(str))
    notes = [" ".join(f"word{word}" for word in words) for words in rng.zipf(1.3, (count, 8)) % 20_000]
    features = points @ rng.standard_normal((2, 50))
    data = Dataset(features, ids=ids, labels=labels, carried={"note": np.array(notes, object)})
    result = result_of(points, data)
    with recording(result.journal):
        result.outcome.problem.weights  # noqa: B018  (a run has them before it draws)
    row = {"scatter s": seconds(scatter, result, folder), "picture s": seconds(draw_pictures, result, folder)}
    row["report s"] = seconds(write_report, result, folder)
    row["report MB"] = (folder / "report.html").stat().st_size / 1e6
    row["open s"] = seconds(browser.get, (folder / "report.html").as_uri())
    for name, action in _ACTIONS.items():
        script = f"const begun = performance.now(); {action}; return performance.now() - begun"
        row[f"{name} ms"] = np.median([browser.execute_script(script) for _ in range(9)])
    return row


def main():
    with tempfile.TemporaryDirectory() as name, chromium(Path(name) / "profile") as browser:
        measure(100, Path(name), browser)  # imports and fonts
        rows = {count: measure(count, Path(name), browser) for count in (5_000, 70_000, 200_000)}
    cells = [[heading, *(f"{row[heading]:.3g}" for row in rows.values())] for heading in rows[5_000]]
    print_table(["points", *(f"{count:,}" for count in rows)], cells)


if __name__ == "__main__":
    main()
