"""A sweep from the command line: its files, its refusals, and resuming."""

import errno
import json

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import manifold
from manifold.output import files
from manifold.pipeline import descend
from manifold.sweep import cell, folder

LISTS = "sweep:\n  affinity.perplexity: [4, 6, 8]"


@pytest.fixture
def fits(monkeypatch):
    """The perplexity of each fit that starts. One in `.fatal` is interrupted at its end. Nothing is drawn."""

    class Fits(list):
        fatal = None

    started, search = Fits(), descend.run_restarts

    def counted(setup, *arguments):
        started.append(setup.plan.affinity.perplexity)
        if started[-1] == started.fatal:
            raise KeyboardInterrupt
        return search(setup, *arguments)

    monkeypatch.setattr(descend, "run_restarts", counted)
    for module, name in [
        (files, "draw_pictures"),
        (files, "write_report"),
        (cell, "draw_thumbnail"),
        (folder, "draw_comparison"),
    ]:
        monkeypatch.setattr(module, name, lambda *arguments: None)
    return started


def contents(path):
    return {
        file.relative_to(path).as_posix(): file.read_bytes() for file in path.rglob("*") if file.is_file()
    }


def test_the_table_the_grid_and_a_folder_for_each_cell_that_did_not_fail(cli, spec, tmp_path):
    code, output = cli("run", spec("sweep:\n  affinity.perplexity:\n  - 4\n  - 400\n  - 8"), "--out", "out")
    out = tmp_path / "out"
    table = pd.read_csv(out / "comparison.csv", float_precision="round_trip")
    assert code == 2
    assert "1 of 3 cells failed" in output
    assert "spec.yaml:7: A perplexity of 400 is impossible" in table["error"][1]
    assert list(table["affinity.perplexity"]) == [4, 400, 8]
    assert {path.name for path in out.iterdir() if path.is_dir()} == {"1_4", "3_8"}
    assert set(contents(out)) == set(json.loads((out / "run.json").read_text())["files"])
    assert {*files.STANDARD_FILES} - {"model.npz"} <= set(contents(out / "3_8"))
    assert table["kl"][2] == json.loads((out / "3_8/metrics.json").read_text())["kl"]
    rows = [line.split() for line in output.splitlines()]
    assert ["8", *[f"{table['kl'][2]:.4g}"] * 2] in rows
    assert ["400", "failed"] in rows
    blue = np.asarray(Image.open(out / "comparison.png").convert("RGB"), int) @ [-1, 0, 1] > 60
    assert [third.any() for third in np.array_split(blue, 3, axis=1)] == [True, False, True]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["out", "rows.npy", "spec.yaml"]


def test_an_interrupted_sweep_leaves_the_earlier_one_and_resumes_with_the_cells_left(
    cli, spec, fits, tmp_path
):
    assert cli("run", spec("sweep: {affinity.perplexity: [5]}"), "--out", "out")[0] == 0
    earlier, fits.fatal = contents(tmp_path / "out"), 8
    code, output = cli("run", spec(LISTS), "--out", "out")
    assert (code, contents(tmp_path / "out")) == (130, earlier)
    assert "--resume" in output
    fits.fatal = None
    resumed = manifold.run(spec(LISTS), out="out", resume=True)
    assert fits == [5, 4, 6, 8, 8]
    assert not (tmp_path / "out.checkpoint").exists()
    assert not (tmp_path / "out/1_5").exists()
    for found, expected in zip(resumed.cells, manifold.run(spec(LISTS)).cells, strict=True):
        assert np.array_equal(found.embedding, expected.embedding)
        assert (found.metrics, found.spec) == (expected.metrics, expected.spec)
        assert json.loads((found.folder / "metrics.json").read_text()) == expected.metrics


def test_resume_runs_exactly_the_cells_that_are_new_changed_or_damaged(cli, spec, fits, tmp_path):
    def ran(*options):
        fits.clear()
        assert cli("run", spec(LISTS), "--out", "out", *options)[0] == 0
        return fits

    assert ran("--set", "sweep.affinity.perplexity=[8, 6]") == [8, 6]
    assert ran("--resume") == [4]
    assert json.loads((tmp_path / "out/3_8/run.json").read_text())["data"]["rows"] == 40
    assert "perplexity: 8" in (tmp_path / "out/3_8/spec.yaml").read_text()
    (tmp_path / "out/2_6/history.csv").unlink()
    (tmp_path / "out/3_8/metrics.json").write_text("{")
    assert ran("--resume") == [6, 8]
    assert ran() == [4, 6, 8]
    np.save(tmp_path / "rows.npy", np.load(tmp_path / "rows.npy")[::-1])
    assert ran("--resume") == [4, 6, 8]
    assert ran("--resume", "--set", "seed=1") == [4, 6, 8]


def test_files_that_are_not_ours_stay_and_are_never_overwritten(cli, spec, fits, tmp_path):
    out = tmp_path / "out"
    cli("run", spec(LISTS), "--out", out)
    for name in ("notes.txt", "2_6/notes.txt"):
        (out / name).write_text("mine")
    assert cli("run", spec(""), "--out", out)[0] == 0
    assert {name for name in contents(out) if "/" in name or "comparison" in name} == {"2_6/notes.txt"}
    assert (out / "notes.txt").read_text() == "mine"
    assert not (out / "1_4").exists()
    (out / "2_6/metrics.json").write_text("mine")
    fits.clear()
    code, output = cli("run", spec(LISTS), "--out", out)
    assert (code, fits) == (2, [])
    assert "2_6/metrics.json was not written by an earlier run" in output


def test_a_record_cannot_claim_files_outside_its_folder(cli, spec, fits, tmp_path):
    out = tmp_path / "out"
    out.mkdir()
    (out / "link").symlink_to(tmp_path)
    claimed = ["run.json", "../rows.npy", "link/rows.npy", str(tmp_path / "rows.npy")]
    (out / "run.json").write_text(json.dumps({"files": claimed}))
    assert cli("run", spec(LISTS), "--out", out)[0] == 0
    assert (tmp_path / "rows.npy").exists()


def test_a_full_disk_stops_the_sweep_and_keeps_the_finished_cells(cli, spec, fits, tmp_path, monkeypatch):
    def thumbnail(result, staging):
        if fits == [4, 6]:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(cell, "draw_thumbnail", thumbnail)
    code, output = cli("run", spec(LISTS), "--out", "out")
    assert (code, fits) == (2, [4, 6])
    assert "No space left" in output
    assert not (tmp_path / "out").exists()
    assert cli("run", spec(LISTS), "--out", "out", "--resume")[0] == 0
    assert fits == [4, 6, 6, 8]


def test_the_sweeps_own_spec_runs_from_its_folder(cli, spec, fits, tmp_path):
    first = manifold.run(spec(LISTS), out="deep/out")
    again = manifold.run(tmp_path / "deep/out/spec.yaml")
    assert list(again.table["kl"]) == list(first.table["kl"])


@pytest.mark.parametrize("command", ["run", "validate"])
@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (
            "sweep:\n  afinity.k: [1]",
            [],
            "spec.yaml:5: `afinity.k` is no key that can be swept. Did you mean 'affinity'",
        ),
        (
            "sweep:\n  affinity.perplexty: [4, 5]",
            [],
            "spec.yaml:5: The affinity 'perplexity' has no key 'perplexty'",
        ),
        ("sweep:\n  seed: 3", [], "spec.yaml:5: The sweep needs a list of values for `seed`"),
        ("sweep:\n  seed: []", [], "spec.yaml:5: The sweep needs a list"),
        ("sweep: [1, 2]", [], "spec.yaml:4: The spec: `sweep` should be a valid dictionary"),
        ("sweep:\n  plugins: [[]]", [], "no key that can be swept"),
        (
            "sweep:\n  seed, dimensions:\n  - [1, 2]\n  - [1]",
            [],
            "spec.yaml:7: `seed, dimensions` names 2 keys",
        ),
        ("sweep:\n  seed, dimensions: [[1, 2]]\n  seed: [1]", [], "spec.yaml:6: `seed` is swept twice"),
        (f"sweep: {{seed: {list(range(101))}, train: {list(range(101))}}}", [], "10,201 cells"),
        (LISTS, ["--set", "affinity.perplexity=5"], "--set affinity.perplexity=5: the sweep overrides this"),
    ],
)
def test_refusals_are_one_line_and_leave_nothing(cli, spec, tmp_path, command, lines, options, message):
    code, output = cli(command, spec(lines), *options)
    assert (code, output.count("\n")) == (2, 1)
    assert message in output
    assert len(list(tmp_path.iterdir())) == 2


def test_a_sweep_whose_every_cell_fails_writes_nothing(cli, spec, tmp_path):
    code, output = cli("run", spec("sweep: {affinity.perplexity: [50, 60]}"), "--quiet")
    assert code == 2
    assert output.startswith("Error: All 2 cells failed. The first (affinity.perplexity=50): ")
    assert len(list(tmp_path.iterdir())) == 2


def test_validate_checks_every_cell_and_fits_none(cli, spec, fits):
    assert "valid: a sweep of 3 cells over affinity.perplexity" in cli("validate", spec(LISTS))[1]
    assert "valid: 40 rows" in cli("validate", spec(LISTS), "--set", "sweep=null")[1]
    code, output = cli("validate", spec("sweep: {affinity.perplexity: [4, 60]}"))
    assert (code, fits) == (2, [])
    assert "1 of 2 cells would fail:\n  affinity.perplexity=60: " in output
