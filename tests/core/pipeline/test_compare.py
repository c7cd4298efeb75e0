"""`manifold compare`, on maps whose differences were planted."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.spatial.distance import cdist

from manifold.pipeline.neighbour_change import neighbours_changed
from manifold.pipeline.procrustes import robust_procrustes
from tests.support import blobs

POINTS = np.random.default_rng(0).uniform(size=(400, 2)) * [20, 10]
IDS = np.array([f"row{row}" for row in range(len(POINTS))])
WIDTH = np.ptp(POINTS[:, 0])
MIRROR = np.array([[0.6, 0.8], [0.8, -0.6]])


def write(name, points=POINTS, ids=IDS, axes=("x1", "x2"), **columns):
    pd.DataFrame({"id": ids} | dict(zip(axes, points.T, strict=True)) | columns).to_csv(name, index=False)


@pytest.fixture
def compared(cli):
    def compare(first="a.csv", second="b.csv"):
        code, output = cli("compare", first, second, "--out", "out")
        assert code == 0, output
        table = pd.read_csv("out/changes.csv", dtype={"id": str}, index_col="id")
        return table, json.loads(Path("out/changes.json").read_text()), output

    return compare


def changed_by_definition(first, second, count=10):
    near = [np.argsort(cdist(points, points), axis=1)[:, 1 : count + 1] for points in (first, second)]
    return np.array([len(set(one) - set(other)) / count for one, other in zip(*near, strict=True)])


@pytest.mark.parametrize("axes", [1, 2, 3, 5])
def test_the_alignment_is_found_though_two_fifths_of_the_rows_left_together(axes):
    rng = np.random.default_rng(axes)
    points, rotation = rng.normal(size=(6_000, axes)), np.linalg.qr(rng.normal(size=(axes, axes)))[0]
    targets = 0.01 * points @ rotation + 3
    targets[:2_400] += 1
    found = robust_procrustes(points, targets, axes)
    np.testing.assert_allclose(found.rotation, rotation, atol=1e-9)
    np.testing.assert_allclose([found.scale, *found.shift], [0.01, *[3] * axes])


def test_a_heap_of_equal_rows_does_not_decide_the_angle():
    points = np.vstack([POINTS, np.ones((2_000, 2))])
    np.testing.assert_allclose(robust_procrustes(points, points @ MIRROR, 2).rotation, MIRROR)


def test_an_unrelated_map_keeps_its_size():
    other = 50 * np.random.default_rng(1).permutation(POINTS)
    assert robust_procrustes(other, POINTS, 2).scale == pytest.approx(1 / 50, rel=0.25)


def test_the_table_holds_the_planted_changes_with_the_greatest_first(compared):
    second = POINTS.copy()
    second[100:130] += np.linspace(1, 9, 30)[:, None] * [0.6, 0.8]
    order = np.random.default_rng(1).permutation(np.arange(20, 400))
    write("a.csv", POINTS[:350], IDS[:350], label=np.arange(350) % 3)
    write("b.csv", 7 * second[order] @ MIRROR - 40, IDS[order], label=order % 3, far=0)
    table, record, output = compared()
    assert list(table["status"]) == ["kept"] * 330 + ["new"] * 50 + ["gone"] * 20
    assert (np.diff((table["moved"] + table["neighbours_changed"])[:330]) <= 1e-12).all()
    table = table.loc[IDS]
    assert list(table["status"]) == ["gone"] * 20 + ["kept"] * 330 + ["new"] * 50
    moved = np.linalg.norm(second - POINTS, axis=1)[20:350] / np.ptp(POINTS[:350, 0])
    changed = changed_by_definition(POINTS[20:350], second[20:350])
    np.testing.assert_allclose(table["moved"][20:350], moved, atol=1e-12)
    np.testing.assert_allclose(table["neighbours_changed"][20:350], changed)
    np.testing.assert_allclose(table[["first_x1", "first_x2"]][:350], POINTS[:350])
    np.testing.assert_allclose(table[["second_x1", "second_x2"]][20:], second[20:])
    assert list(table["first_label"].fillna(table["second_label"])) == list(np.arange(400) % 3)
    assert table[:20][["moved", "second_x1", "second_label"]].isna().all(axis=None)
    assert record["rows"] == {"kept": 330, "new": 50, "gone": 20}
    assert record["moved"]["largest"] == pytest.approx(moved.max())
    assert record["moved"]["rows_over_5_percent"] == (moved > 0.05).sum()
    assert record["neighbours_changed"]["mean"] == pytest.approx(changed.mean())
    assert "330 kept, 50 new, 20 gone" in output and "mirrored, shifted and scaled by 0.143" in output
    assert "Warning" not in output


def test_maps_in_one_frame_are_left_as_they_are(compared):
    noise = np.random.default_rng(1).normal(size=POINTS.shape) * 0.2
    write("a.csv")
    for moves in (noise, 0 * noise, noise * (np.arange(400) < 100)[:, None]):
        write("b.csv", POINTS + moves)
        table, record, output = compared()
        assert record["alignment"]["same_frame"] and "already share" in output
        np.testing.assert_allclose(table.loc[IDS, "moved"], np.linalg.norm(moves, axis=1) / WIDTH)
    write("b.csv", POINTS + 0.1)
    table, record, _ = compared()
    assert not record["alignment"]["same_frame"] and table["moved"].max() < 1e-12


def test_time_is_mirrored_but_never_turned_into_space(compared):
    points, axes = np.random.default_rng(0).normal(size=(400, 3)), ("x1", "x2", "t1")
    write("a.csv", points, axes=axes)
    write("b.csv", 2 * np.column_stack([points[:, :2] @ MIRROR, 5 - points[:, 2]]), axes=axes)
    assert compared()[0]["moved"].max() < 1e-12
    write("b.csv", points[:, [0, 2, 1]], axes=axes)
    table, record, _ = compared()
    rotation = np.array(record["alignment"]["rotation"])
    assert not rotation[2, :2].any() and not rotation[:2, 2].any() and record["moved"]["median"] > 0.1
    changed = changed_by_definition(points[:, :2], points[:, [0, 2]])
    np.testing.assert_allclose(table.loc[IDS, "neighbours_changed"], changed)


def test_ties_are_no_change_and_a_heap_is_no_burden():
    grid = np.indices((30, 30)).reshape(2, -1).T.astype(float)
    points = np.vstack([grid, np.zeros((200_000, 2))])
    turned = 0.3 * points @ MIRROR
    assert not neighbours_changed(points, turned, 10).any()
    turned[-1] = turned[899]
    assert neighbours_changed(points, turned, 10)[-1] == 1


@pytest.mark.parametrize("shape", [(4, 2), (40, 1), (40, 3)])
def test_files_without_ids_are_matched_by_order(compared, shape):
    points = np.random.default_rng(0).normal(size=shape)
    np.save("a.npy", points)
    write("b.csv", 1 - points, IDS[: len(points)], ("x1", "x2", "x3")[: shape[1]])
    table, record, output = compared("a.npy")
    assert "matched by their order" in output and set(table.index) == set(IDS[: len(points)])
    assert table["moved"].max() < 1e-12 and not table["neighbours_changed"].any()
    assert record["neighbours_changed"]["neighbours"] == min(10, len(points) - 1)


def test_awkward_ids_are_matched_and_written_inert(compared):
    ids = ["=1+1", 'a,"b"', "007", "7", "-3", "é\nè"]
    write("a.csv", POINTS[:6], ["'=1+1", *ids[1:]])
    write("b.csv", POINTS[:6][::-1], ids[::-1])
    table = compared()[0]
    assert set(table.index) == {"'=1+1", *ids[1:]} and list(table["moved"]) == [0] * 6


def test_ids_that_may_mean_other_rows_get_a_warning(compared):
    write("a.csv", POINTS[:300], np.arange(300), label=np.arange(300) % 3)
    write("b.csv", POINTS[1:], np.arange(399), label=np.arange(1, 400) % 3)
    output = compared()[2]
    assert "only count their rows" in output and "300 of those differ in their label" in output
    write("b.csv", POINTS, np.arange(400) + 290)
    assert "10 ids in common, under half" in compared()[2]


@pytest.mark.parametrize(
    ("second", "message"),
    [
        ({"ids": [*IDS[:-1], "row7"]}, "b.csv has the id 'row7' in rows 8 and 400"),
        ({"ids": np.arange(400)}, "have 0 ids in common"),
        ({"axes": ("x1", "t1")}, "a.csv has the axes x1, x2, and b.csv has x1, t1"),
        ({"x3": 1.0}, "b.csv has x1, x2, x3"),
        ({"points": 0 * POINTS}, "all lie in one place in b.csv"),
        ({"x2": np.nan}, "is missing"),
        (None, "b.npy has 399 rows and no ids"),
    ],
)
def test_a_refusal_leaves_the_earlier_comparison(cli, compared, second, message):
    write("a.csv")
    compared("a.csv", "a.csv")
    earlier = {path: path.read_bytes() for path in Path("out").iterdir()}
    write("b.csv", **second) if second else np.save("b.npy", POINTS[1:])
    code, output = cli("compare", "a.csv", "b.csv" if second else "b.npy", "--out", "out")
    assert code == 2 and message in output
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == earlier


def test_runs_and_streamed_places_are_compared_and_no_file_of_theirs_is_touched(cli, compared):
    pd.DataFrame(blobs(300, width=4)[0], columns=list("abcd")).to_parquet("rows.parquet")
    assert cli("embed", "rows.parquet", "--sample", 120, "--out", "run", "--set", "metrics=[]")[0] == 0
    assert cli("transform", "run", "rows.parquet", "--out", "placed/")[0] == 0
    record = compared("run", "placed")[1]
    assert record["rows"] == {"kept": 120, "new": 180, "gone": 0} and record["moved"]["median"] < 0.05
    earlier = {path: path.read_bytes() for path in Path("run").iterdir()}
    assert cli("compare", "run", "run/embedding.csv", "--out", "run")[0] == 0
    assert {path: path.read_bytes() for path in earlier} == earlier
    assert cli("compare", "run", "placed")[0] == 0 and Path("runs/run_vs_placed/changes.csv").is_file()
    assert "overwrite its input" in cli("compare", "run", "out/changes.csv", "--out", "out")[1]
    Path("placed/changes.csv").write_text("mine")
    assert "would be overwritten" in cli("compare", "run", "run", "--out", "placed")[1]


def test_the_picture_shows_new_and_gone_rows_on_their_sides(compared):
    write("a.csv", POINTS[POINTS[:, 0] < 17], IDS[POINTS[:, 0] < 17])
    write("b.csv", -POINTS[POINTS[:, 0] > 3], IDS[POINTS[:, 0] > 3])
    compared()
    pixels = np.asarray(Image.open("out/changes.png").convert("RGB"), int)[110:1_300, :1_230]
    gone, new = (
        np.nonzero(np.abs(pixels - colour).max(axis=2) < 20)[1] / 1_230
        for colour in ((0xE0, 0x53, 0x1B), (0x12, 0x99, 0x4A))
    )
    assert min(len(gone), len(new)) > 200 and gone.max() < 0.25 and new.min() > 0.75
