import re

import numpy as np
import pytest
from scipy import sparse

import manifold
from manifold_groups.columns import traits_of
from tests.plugins.groups.judging import described
from tests.support import run_on

GROUPS = np.repeat([0, 1], [90, 60])


def animals():
    """Two groups that differ in mass alone."""
    return np.random.default_rng(0).normal(size=(150, 3)) + np.outer(GROUPS, [0, 15, 0]) + [5, 100, 0]


def effect_in(text):
    return float(re.search(r"\(d (.*?)\)", text)[1])


@pytest.mark.parametrize("form", [np.asarray, np.float16, sparse.csr_array, lambda values: values + 1e9])
def test_the_effect_is_cohens_d_without_the_gaps(form):
    values = np.random.default_rng(0).normal(size=(150, 3)) + np.outer(GROUPS, [0, 3, 0])
    values[::7, 1] = np.nan
    inside, outside = values[GROUPS == 1, 1], values[GROUPS == 0, 1]
    expected = (np.nanmean(inside) - np.nanmean(outside)) / np.sqrt(
        (np.nanvar(inside) + np.nanvar(outside)) / 2
    )
    traits = traits_of(manifold.Dataset(form(values)), GROUPS, set())
    assert [trait.name for trait in traits[1]] == ["high column 2"]
    assert [own[0].effect for own in traits] == pytest.approx([-expected, expected], rel=1e-2)


def test_columns_are_described_as_they_were_read():
    data = manifold.Dataset(animals(), columns=("age", "mass", "height"))
    spec = {"data": data, "preprocess": [{"name": "pca", "dimensions": 2}], "metrics": ["groups"]}
    table = manifold.run(spec | {"method": "classical_mds"}).findings.tables["groups"]
    assert table["name"].tolist() == ["low mass", "high mass"]
    assert table["columns"][1].startswith("mass 115 vs 100 (d +1") and effect_in(table["columns"][0]) < -10


def test_labels_name_a_group_only_if_most_rows_have_one():
    labels = np.array(["cat"] * 81 + ["dog"] * 9 + ["cow", "pig", None] * 20, dtype=object)
    first, second = described(manifold.Dataset(animals(), labels=labels), animals()[:, :2])
    assert (first["name"], first["labels"]) == ("cat", "cat 90%; dog 10%")
    assert (second["name"], second["labels"]) == ("high column 2", "cow 33%; pig 33%")


def test_carried_text_gives_words_and_other_carried_columns_give_traits():
    notes = [
        f"the animal {'purrs softly' if group == 0 else 'grazes'} in field{row}"
        for row, group in enumerate(GROUPS)
    ]
    notes[3] = None
    farm = np.array(["north", "south", None], dtype=object)[np.where(np.arange(150) == 5, 2, GROUPS)]
    data = manifold.Dataset(animals(), carried={"note": np.array(notes, dtype=object), "farm": farm})
    first, second = described(data, animals()[:, :2])
    assert (first["words"], second["words"], first["name"]) == ("purrs; softly", "grazes", "purrs softly")
    assert "farm = south 100% vs 0%" in second["columns"]


def test_namesakes_are_told_apart():
    rows = described(manifold.Dataset(animals(), labels=np.full(150, "cat")), animals()[:, :2])
    assert [row["name"] for row in rows] == ["cat, low column 2", "cat, high column 2"]


def test_typical_rows_lie_near_the_middle_of_their_group():
    values = animals()
    for group, row in enumerate(described(manifold.Dataset(values), values[:, :2])):
        radii = np.linalg.norm(values - values[group == GROUPS].mean(axis=0), axis=1)
        typical = [int(name) for name in row["typical"].split("; ")]
        assert (GROUPS[typical] == group).all() and radii[typical].mean() < 0.75 * radii[
            group == GROUPS
        ].mean()


def test_a_graph_gives_its_central_nodes_and_the_weakest_border():
    rng = np.random.default_rng(0)
    blocks = np.arange(150) // 50
    chances = np.array([[0.3, 0.03, 0], [0.03, 0.3, 0], [0, 0, 0.3]])[blocks][:, blocks]
    chances[[0, 50, 100]] = blocks == np.c_[:3]
    upper = np.triu(rng.random((150, 150)) < chances, 1) * 1.0
    table = run_on(sparse.csr_array(upper + upper.T), kind="edges", metrics=["groups"]).findings.tables[
        "groups"
    ]
    rows = {int(names.split("; ")[0]): row for row, names in enumerate(table["central"])}
    assert sorted(rows) == [0, 50, 100]
    assert table["border"][rows[100]] == 1 and table["border_with"][rows[100]] == ""
    assert 0.25 < table["border"][rows[0]] < 0.9 and table["border_with"][rows[0]] == str(rows[50] + 1)


def test_the_topics_of_a_continuum_are_listed():
    points = np.random.default_rng(0).random((900, 2))
    notes = np.array([f"{'west' if x < 0.3 else 'east'} plot{row}" for row, x in enumerate(points[:, 0])])
    (only,) = described(manifold.Dataset(points, carried={"note": notes}), points)
    assert only["name"] == "all rows" and only["words"] == "east; west"
    assert 200 < int(re.search(r"west \((\d+)\)", only["topics"])[1]) < 330
