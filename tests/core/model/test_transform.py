from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

import manifold
from tests.support import blobs

VALUES, LABELS = blobs(40, width=3)
TABLE = pd.DataFrame(VALUES, columns=["a", "b [%]", "c*"]).assign(
    name=["=1+1", *(f"cell {row}" for row in range(1, 40))],
    dose=LABELS,
    site=np.resize(["north", "south"], 40),
)
PLUGIN = """
import manifold

class Doubling(manifold.Mapping):
    def fit(self, problem, state):
        return {}

    def place(self, fitted, rows):
        return manifold.Placement(2 * rows[:, :2])

@manifold.hookimpl
def manifold_register(registry):
    registry.add("mapping", "doubling", Doubling)
"""


def fit(data, **keys):
    """Leaves a model in the folder `run`, and returns the map."""
    result = manifold.run({"data": data, "method": "classical_mds", "mapping": {}, "metrics": []} | keys)
    Path("run").mkdir()
    result.model.save("run/model.npz")
    return result.embedding


@pytest.fixture
def place(cli):
    def run(file, *options):
        code, printed = cli("transform", "run", file, "--out", "out/placed.csv", *options)
        assert code == 0, printed
        return pd.read_csv("out/placed.csv", float_precision="round_trip")

    return run


@pytest.fixture
def fitted(cli):
    TABLE.to_csv("data.csv", index=False)
    return fit({"path": "data.csv", "id": "name", "label": "dose"}, preprocess=["one_hot", "standardize"])


def test_a_runs_own_rows_return_to_their_places(cli, place):
    TABLE.to_csv("data.csv", index=False)
    options = ["--method", "sammon", "--label", "dose", "--set", "train=25", "--set", "metrics=[]"]
    assert cli("embed", "data.csv", *options, "--out", "run")[0] == 0
    expected = pd.read_csv("run/embedding.csv").drop(columns="split")
    pd.testing.assert_frame_equal(place("data.csv"), expected, rtol=1e-9)


@pytest.mark.parametrize("rows", [slice(3, 4), slice(3, 5), slice(1, None)], ids=["one", "two", "many"])
@pytest.mark.parametrize("dropped", [[], ["dose"], ["dose", "name"]], ids=str)
def test_any_batch_is_read_as_the_training_file_was(fitted, place, rows, dropped):
    TABLE.drop(columns=dropped).iloc[rows, ::-1].to_csv("new.csv", index=False)
    found = place("new.csv")
    np.testing.assert_allclose(found[["x1", "x2"]], fitted[rows])
    assert ("label" in found) == ("dose" not in dropped)
    assert "name" in dropped or found["id"].tolist() == TABLE["name"][rows].tolist()


def test_another_format_keeps_the_id_and_label(fitted, place):
    TABLE.to_parquet("new.parquet")
    found = place("new.parquet")
    np.testing.assert_allclose(found[["x1", "x2"]], fitted)
    assert found["label"].tolist() == LABELS.tolist() and found["id"][0] == "'=1+1"


def test_a_feature_that_happens_to_count_the_new_rows_stays_a_feature(place):
    table = pd.DataFrame(VALUES, columns=list("abc")).assign(age=np.arange(40) % 25)
    table[:6].to_csv("new.csv", index=False)
    expected = fit(table)[:6]
    np.testing.assert_allclose(place("new.csv")[["x1", "x2"]], expected)


def test_an_id_and_a_label_given_by_position_are_found_again_by_name(place):
    TABLE.to_csv("data.csv", index=False)
    expected = fit({"path": "data.csv", "id": 4, "label": 5}, preprocess=["one_hot"])
    TABLE[["dose", "name", "site", "c*", "a", "b [%]"]].to_csv("new.csv", index=False)
    found = place("new.csv")
    np.testing.assert_allclose(found[["x1", "x2"]], expected)
    assert found["label"].tolist() == LABELS.tolist() and found["id"][1] == "cell 1"


def test_repeated_names_serve_under_the_same_header(place):
    pd.DataFrame(VALUES, columns=list("aab")).to_csv("data.csv", index=False)
    expected = fit({"path": "data.csv"})
    np.testing.assert_allclose(place("data.csv")[["x1", "x2"]], expected)


def test_a_header_of_numbers_is_not_taken_for_a_row(place):
    pd.DataFrame(VALUES).to_csv("data.csv", index=False)
    expected = fit({"path": "data.csv"})
    pd.DataFrame(VALUES).iloc[:9, ::-1].to_csv("new.csv", index=False)
    np.testing.assert_allclose(place("new.csv")[["x1", "x2"]], expected[:9])


@pytest.mark.parametrize("header", [False, True])
@pytest.mark.parametrize("whole", [False, True], ids=["features alone", "every column"])
def test_a_model_without_names_takes_columns_by_position(cli, place, header, whole):
    """In the new batch the ids do not count the rows, and a feature does."""
    table = TABLE.drop(columns=["name", "dose"]).assign(
        age=np.arange(40) % 25, side=np.resize(list("lrm"), 40)
    )
    table.to_csv("data.csv", header=False)
    expected = fit({"path": "data.csv"}, preprocess=["one_hot"])
    table[:6].set_axis([7, 3, 9, 20, 11, 15]).to_csv("new.csv", header=header, index=whole)
    found = place("new.csv")
    np.testing.assert_allclose(found[["x1", "x2"]], expected[:6])
    assert found["id"][0] == (7 if whole else 0)


def test_a_file_without_names_and_of_another_width_needs_the_features_listed(cli, fitted, place):
    TABLE.drop(columns="name").to_csv("new.csv", index=False, header=False)
    code, printed = cli("transform", "run", "new.csv", "--out", "placed.csv")
    assert code == 2 and "data.columns" in printed
    for setting in ("data.columns=[1, 2, 3, 5]", "data.label=4"):
        np.testing.assert_allclose(place("new.csv", "--set", setting)[["x1", "x2"]], fitted)


def test_one_hot_columns_are_those_of_the_training_rows(cli, fitted, place):
    TABLE[1::2].to_csv("new.csv", index=False)  # one site only, and not the first
    np.testing.assert_allclose(place("new.csv")[["x1", "x2"]], fitted[1::2])
    TABLE.assign(site="east").to_csv("new.csv", index=False)
    code, printed = cli("transform", "run", "new.csv", "--out", "placed.csv")
    assert code == 0 and "'east'" in printed
    pd.get_dummies(TABLE, columns=["site"]).to_csv("new.csv", index=False)
    code, printed = cli("transform", "run", "new.csv", "--out", "placed.csv")
    assert code == 2 and "new.csv: 'site'." in " ".join(printed.split())


def test_set_says_how_to_read_the_file(place):
    np.savetxt("new.csv", VALUES.T, delimiter=",")
    expected = fit(VALUES)
    np.testing.assert_allclose(place("new.csv", "--set", "data.transpose=true")[["x1", "x2"]], expected)


def test_images_are_scaled_as_the_training_images_were(place):
    Path("images").mkdir()
    for number, pixels in enumerate(np.random.default_rng(0).integers(256, size=(8, 6, 6), dtype=np.uint8)):
        Image.fromarray(pixels).save(f"images/{number}.png")
    expected = fit({"path": "images", "size": 3})
    np.testing.assert_allclose(place("images")[["x1", "x2"]], expected)


def test_the_inverse_of_placed_rows_is_the_rows(place):
    TABLE.drop(columns="site").to_csv("data.csv", index=False)
    fit({"path": "data.csv", "label": "dose"}, mapping="linear", dimensions=3, preprocess=["standardize"])
    place("data.csv").to_csv("points.csv", index=False)
    back = place("points.csv", "--inverse")
    assert list(back) == ["id", "a", "b [%]", "c*", "label"] and back["id"][0] == "'=1+1"
    np.testing.assert_allclose(back.iloc[:, 1:4], VALUES, atol=1e-6)


def test_a_model_runs_a_plugin_file_only_when_told_to(cli, place):
    Path("mine.py").write_text(PLUGIN)
    np.save("new.npy", VALUES)
    fit(VALUES, mapping="doubling", plugins=["mine.py"])
    code, printed = cli("transform", "run", "new.npy", "--out", "placed.csv")
    assert code == 2 and "mine.py" in printed and "--plugin" in printed
    assert np.array_equal(place("new.npy", "--plugin", "mine.py")[["x1", "x2"]], 2 * VALUES[:, :2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run short.csv --out old.csv", "not in"),
        ("run absent.csv --out old.csv", "does not exist"),
        (". data.csv --out old.csv", "no model in"),
        ("data.csv data.csv --out old.csv", "not a manifold model"),
        ("run data.csv --out old.csv --inverse", "has no inverse"),
        ("run data.csv --out old.csv --set seed=1", "only `data.` keys"),
        ("run data.csv --out old.csv --set data.label=absent", "absent"),
        ("run old.csv --out old.csv", "overwrite the input"),
        ("run data.csv --out run/model.npz", "must name a CSV"),
        ("run data.csv --out old.csv/placed.csv", "old.csv"),
    ],
)
def test_a_refusal_leaves_every_file_as_it_was(cli, fitted, arguments, message):
    TABLE.drop(columns="a").to_csv("short.csv", index=False)
    Path("old.csv").write_text("kept")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    code, printed = cli("transform", *arguments.split())
    assert code == 2 and message in printed
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before
