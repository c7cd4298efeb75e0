import json

import jsonschema
import numpy as np
import pytest
import yaml

import manifold
from manifold.spec.document import Document
from tests.support import blobs, run_on, setup_of

FEATURES = blobs(30)[0]
QUICK = "data: {name: digits, rows: 60}\noptimizer: {max_steps: 15}\n"


def test_overriding_one_parameter_keeps_the_presets_others():
    kernel = setup_of(FEATURES, method="snest", kernel={"space": "gaussian"}).plan.to_spec()["kernel"]
    assert kernel == {"name": "spacetime", "time_dimensions": 1, "space": {"name": "gaussian"}}
    assert setup_of(FEATURES, method="snest", kernel="gaussian").plan.to_spec()["kernel"] == {
        "name": "gaussian"
    }


def test_defaults_suit_the_kind_of_data():
    assert setup_of(FEATURES).plan.to_spec()["affinity"]["name"] == "perplexity"
    assert setup_of(1 - np.eye(4), kind="edges").plan.to_spec()["affinity"]["name"] == "association"


def test_set_reaches_into_names_maps_and_lists():
    document = Document({"affinity": "perplexity", "preprocess": ["log", "pca"]})
    for setting in ("affinity.perplexity=1e1", "preprocess.1.dimensions=3", "kernel.space.name=gaussian"):
        document = document.with_setting(setting)
    assert document.values == {
        "affinity": {"name": "perplexity", "perplexity": 10.0},
        "preprocess": ["log", {"name": "pca", "dimensions": 3}],
        "kernel": {"space": {"name": "gaussian"}},
    }


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("kernal: student", "spec.yaml:3: The spec has no key 'kernal'. Did you mean 'kernel'?"),
        ("kernel: studnet", "spec.yaml:3: There is no kernel called 'studnet'. Did you mean 'student'?"),
        ("method: tsnee", "spec.yaml:3: There is no preset called 'tsnee'. Did you mean 'tsne'"),
        (
            "affinity:\n  perplexty: 5",
            "spec.yaml:4: The affinity 'perplexity' has no key 'perplexty'. Did you",
        ),
        ("affinity: {perplexity: -1}", "`perplexity` should be greater than or equal to 1; it is -1."),
        ("affinity:\n  perplexity: 70", "spec.yaml:4: A perplexity of 70 is impossible with 60 rows"),
        ("method: snest\nkernel:\n  space: gauss", "spec.yaml:5: There is no kernel called 'gauss'"),
        ("metrics:\n- kl\n- kll", "spec.yaml:5: There is no metric called 'kll'"),
        ("dimensions: two", "spec.yaml:3: The spec: `dimensions` should be a valid integer"),
        ("kernel: [student]", "Expected the name of a kernel"),
        ("kernel: null", "needs a kernel"),
        ("train: 500", "spec.yaml:3: `train` asks for 500 rows; choose from 2 to 60."),
        (
            "affinity: association",
            "needs similarities or edges, and digits holds features. These would fit: adaptive, fuzzy, "
            "inverse_distance",
        ),
        ("method: mds\nkernel: gaussian", "has no use for the kernel 'gaussian'"),
        ("objective: {name: kl, angle: 3}", "`angle` should be less than or equal to 1"),
    ],
)
@pytest.mark.parametrize("command", ["run", "validate"])
def test_a_bad_spec_gets_its_line_and_a_remedy_and_leaves_nothing(cli, tmp_path, command, lines, message):
    (tmp_path / "spec.yaml").write_text(QUICK + lines)
    code, output = cli(command, "spec.yaml")
    assert code == 2
    assert message in output
    assert [path.name for path in tmp_path.iterdir()] == ["spec.yaml"]


def test_parts_that_do_not_fit_are_both_named():
    with pytest.raises(
        manifold.SpecError, match=r"optimizer 'delta_bar_delta'.*objective '\w+'.*would fit:.* kl"
    ):
        setup_of(FEATURES, method="lle", optimizer="delta_bar_delta")


def test_the_resolved_spec_gives_the_same_coordinates_and_fits_the_schema(cli, tmp_path):
    (tmp_path / "spec.yaml").write_text(QUICK + "method: snest\nrestarts: 2\nseed: 5")
    assert cli("run", "spec.yaml", "--set", "optimizer.effort=2")[0] == 0
    assert cli("run", "runs/spec/spec.yaml", "--out", "again")[0] == 0
    for name in ("embedding.csv", "spec.yaml"):
        assert (tmp_path / "again" / name).read_bytes() == (tmp_path / "runs/spec" / name).read_bytes()
    validator = jsonschema.Draft202012Validator(json.loads(cli("schema")[1]))
    resolved = yaml.safe_load((tmp_path / "again/spec.yaml").read_text())
    validator.validate(resolved)
    assert resolved["optimizer"]["max_steps"] == 30
    assert not validator.is_valid(resolved | {"kernel": "studnet"})
    assert not validator.is_valid(resolved | {"kernel": {"name": "student", "degrees_of_freedom": -1}})


def test_restarts_keep_the_lowest_objective():
    values = [
        run_on(FEATURES, init="random", optimizer={"max_steps": 12}, restarts=count).metrics["objective"]
        for count in (1, 2, 3, 8)
    ]
    assert values == sorted(values, reverse=True)
    assert values[-1] < values[0]
