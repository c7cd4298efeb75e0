"""The scaffold and the guide's code, installed by pip and found through real entry points."""

import json
import os
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import yaml
from scipy.spatial.distance import pdist, squareform

from manifold.registry import installed
from tests.support import blobs, setup_of

GUIDE = (Path(__file__).parents[3] / "docs" / "plugins.md").read_text("utf-8")
GUIDE_FILES = {name: code for code, name in re.findall(r"```\w+\n(# (\S+\.\w+)\n.*?)```", GUIDE, re.DOTALL)}
FEW_ROWS = ("--set", "data.rows=300")


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a project for this test alone, without the network."""
    monkeypatch.setattr(sys, "path", list(sys.path))

    def run(project):
        options = (
            "--quiet --no-deps --no-index --no-build-isolation --no-cache-dir --disable-pip-version-check"
        )
        command = [
            sys.executable,
            "-m",
            "pip",
            "install",
            *options.split(),
            "--target",
            tmp_path / "site",
            project,
        ]
        subprocess.run(command, check=True, capture_output=True)
        monkeypatch.syspath_prepend(tmp_path / "site")
        installed.cache_clear()

    yield run
    installed.cache_clear()
    for name, module in list(sys.modules.items()):
        if str(vars(module).get("__file__")).startswith(str(tmp_path)):
            del sys.modules[name]


@pytest.fixture
def guide(tmp_path):
    for name, code in GUIDE_FILES.items():
        (tmp_path / name).write_text(code, "utf-8")


def finished(folder):
    """The resolved spec and the metrics of a run."""
    return yaml.safe_load((folder / "spec.yaml").read_text()), json.loads(
        (folder / "metrics.json").read_text()
    )


def test_a_new_plugin_goes_from_nothing_to_a_finished_run(cli, install, tmp_path):
    assert cli("new-plugin", "My-Tail")[0] == 0
    install(tmp_path / "My-Tail")
    assert re.search(r"my_tail +\(1 \+ s/tail\)", cli("list", "kernel")[1])
    code, output = cli("check-plugin", "manifold-my-tail")
    assert code == 0 and "8 passed, 0 with a warning, 0 failed" in output
    assert cli("run", "My-Tail/spec.yaml", *FEW_ROWS, "--out", "out")[0] == 0
    spec, metrics = finished(tmp_path / "out")
    assert spec["kernel"] == {"name": "my_tail", "tail": 0.7} and metrics["quality"] > 0.6
    runpy.run_path("My-Tail/tests/test_kernel.py")["test_it_keeps_the_contract_of_a_kernel"]()
    assert "already called 'my_tail'" in cli("new-plugin", "elsewhere/my_tail")[1]


def test_a_project_is_checked_before_it_is_installed(cli, install, tmp_path):
    cli("new-plugin", "rising")
    kernel = tmp_path / "rising/src/manifold_rising/kernel.py"
    kernel.write_text(kernel.read_text().replace("** -self.tail", "** self.tail"))
    code, output = cli("check-plugin", "rising")
    assert code == 2 and "nothing draws neighbours together" in output and "Traceback" not in output


@pytest.mark.parametrize(
    "arguments, message",
    [
        (["new-plugin", "2 fast"], "cannot name a package"),
        (["new-plugin", "student"], "already called"),
        (["new-plugin", "standard"], "already called"),
        (["new-plugin", "taken"], "already exists"),
        (["check-plugin", "spacetim"], "Did you mean 'spacetime'"),
        (["check-plugin", "absent.py"], "does not exist"),
        (["check-plugin", "taken"], "has no table"),
    ],
)
def test_refusals_leave_nothing(cli, install, tmp_path, arguments, message):
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken/pyproject.toml").write_text("[project]")
    code, output = cli(*arguments)
    assert code == 2 and message in output
    assert [path.name for path in tmp_path.rglob("*")] == ["taken", "pyproject.toml"]


def test_the_guides_commands_on_single_files(cli, guide):
    commands = [shlex.split(line)[1:] for line in re.findall(r"^manifold .*\.py$", GUIDE, re.MULTILINE)]
    assert len(commands) == 4
    for command in [*commands, ["check-plugin", "extras.py"]]:
        code, output = cli("validate", *command[1:]) if command[0] == "run" else cli(*command)
        assert code == 0 and "warning " not in output, output


def test_the_guides_kernel_and_objective_run_on_the_tree_once_installed(cli, guide, install, tmp_path):
    install(tmp_path)
    code, output = cli("check-plugin", "manifold-umap-like")
    assert code == 0 and output.count("passed   tree against exact") == 2 and "0 with a warning" in output
    for name, objective in (("rational", "kl"), ("umap_like", "cross_entropy")):
        assert cli("run", f"{name}.yaml", *FEW_ROWS)[0] == 0
        spec, metrics = finished(tmp_path / "runs" / name)
        assert (spec["kernel"]["name"], spec["objective"]["name"]) == ("rational", objective)
        assert spec["objective"]["engine"] == "tree" and metrics["quality"] > 0.55

    setup = setup_of(blobs()[0], method="umap_like", objective={"gamma": 0.3})
    points = np.random.default_rng(0).normal(size=(90, 2)) * 5
    k = 1 / (1 + 1.58 * pdist(points, "sqeuclidean") ** 0.9)
    w = squareform(setup.problem.weights.toarray()) / setup.problem.weights.max()
    cross_entropy = -2 * np.sum(w * np.log(k) + 0.3 * (1 - w) * np.log(1 - k))
    assert setup.bind().measure(points) == pytest.approx(cross_entropy, rel=2e-3)

    clash = cli("check-plugin", "rational.py")
    assert clash[0] == 2 and f"both rational and {tmp_path / 'rational.py'}" in clash[1]


@pytest.mark.filterwarnings("error::manifold.Notice")
def test_a_preset_that_names_another_files_part_says_how_to_add_it(cli, guide):
    code, output = cli("check-plugin", "cross_entropy.py")
    assert code == 2 and re.search("no kernel called 'rational'.*--plugin", output)


def test_a_broken_or_clashing_plugin_stops_only_the_specs_that_need_it(cli, install, tmp_path):
    cli("new-plugin", "faulty")
    install(tmp_path / "faulty")
    hook = tmp_path / "site/manifold_faulty/__init__.py"
    sound = hook.read_text()

    def rewrite(source):
        hook.write_text(source)
        sys.modules.pop("manifold_faulty", None)
        installed.cache_clear()

    def validate(kernel):
        return cli("validate", "faulty/spec.yaml", "--set", f"kernel={kernel}")

    rewrite("import no_such_library")
    assert "broken plugin manifold_faulty: ModuleNotFoundError" in cli("list", "kernel")[1]
    for code, output in (validate("faulty"), cli("describe", "faulty")):
        assert code == 2 and "no_such_library" in output
    assert validate("student")[0] == 0

    rewrite(sound.replace('"faulty"', '"student"'))
    assert cli("list", "kernel")[1].count("clash") == 2
    code, output = validate("student")
    assert code == 2 and "manifold_faulty" in output and "manifold_standard" in output
    assert validate("gaussian")[0] == 0


def test_a_broken_project_is_explained(cli, install, tmp_path):
    cli("new-plugin", "faulty")
    (tmp_path / "faulty/src/manifold_faulty/__init__.py").write_text("import no_such_library")
    code, output = cli("check-plugin", "faulty")
    assert code == 2 and "manifold_faulty failed to load: ModuleNotFoundError" in output


@pytest.mark.parametrize("command", ["--help", "list"])
def test_help_and_list_import_nothing_heavy(command):
    environment = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    done = subprocess.run(
        [sys.executable, "-m", "manifold", command], env=environment, capture_output=True, text=True
    )
    imported = {line.rpartition("|")[2].strip().partition(".")[0] for line in done.stderr.splitlines()}
    assert done.returncode == 0 and "typer" in imported
    assert not imported & {"numba", "llvmlite", "sklearn", "matplotlib", "pandas", "faiss"}
