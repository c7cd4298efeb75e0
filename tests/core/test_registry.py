from importlib.metadata import EntryPoint

import pytest

import manifold
from manifold import registry
from tests.support import blobs, run_on

FEATURES = blobs(30)[0]
PLUGIN = """
import manifold

WIDTH = {width}

class Wide(manifold.Kernel):
    def similarity(self, s):
        return 1 / (1 + s / WIDTH)

@manifold.hookimpl
def manifold_register(registry):
    registry.add("kernel", "{name}", {target})
"""


def write_plugin(folder, name="wide", width=2, target="Wide"):
    (folder / "mine.py").write_text(PLUGIN.format(name=name, width=width, target=target))
    return [folder / "mine.py"]


def objective(**keys):
    return run_on(FEATURES, optimizer={"max_steps": 10}, **keys).metrics["objective"]


def test_an_edit_to_a_kernel_takes_effect_at_once(tmp_path):
    assert objective(plugins=write_plugin(tmp_path, width=1), kernel="wide") == objective()
    assert objective(plugins=write_plugin(tmp_path, width=9), kernel="wide") != objective()


def test_a_local_plugin_belongs_to_its_own_run(tmp_path):
    objective(plugins=write_plugin(tmp_path), kernel="wide")
    with pytest.raises(manifold.SpecError, match="no kernel called 'wide'"):
        objective(kernel="wide")


def test_a_clash_names_both_providers_and_stops_only_its_users(tmp_path):
    plugins = write_plugin(tmp_path, name="student")
    with pytest.raises(manifold.PluginError, match=r"both manifold_standard and .*mine\.py"):
        objective(plugins=plugins)
    assert objective(plugins=plugins, kernel="gaussian") == objective(kernel="gaussian")


@pytest.mark.parametrize(
    ("target", "message"),
    [
        ("'absent_module:Wide'", "failed to load: ModuleNotFoundError"),
        ("dict", "not a subclass"),
        ("manifold.Kernel", "must define similarity"),
        ("1 / 0", "failed to load: ZeroDivisionError"),
        ("__import__('sys').exit('no licence')", "failed to load: SystemExit: no licence"),
    ],
)
def test_a_faulty_plugin_is_explained(tmp_path, target, message):
    with pytest.raises(manifold.PluginError, match=message):
        objective(plugins=write_plugin(tmp_path, target=target), kernel="wide")


def test_a_broken_entry_point_shows_in_the_list_and_stops_nothing_else(cli, monkeypatch, request):
    points = [*registry.entry_points(group="manifold"), EntryPoint("bad", "absent_plugin", "manifold")]
    monkeypatch.setattr(registry, "entry_points", lambda group: points)
    registry.installed.cache_clear()
    request.addfinalizer(registry.installed.cache_clear)
    assert "broken plugin absent_plugin: ModuleNotFoundError" in cli("list")[1]
    assert objective() > 0
    with pytest.raises(manifold.SpecError, match="The plugin absent_plugin is broken"):
        objective(kernel="from_the_broken_one")


def test_a_part_whose_import_is_missing_is_listed_as_broken(tmp_path, monkeypatch):
    (tmp_path / "needy_part.py").write_text("import numpy\nfrom absent_library.deep import thing\n")
    monkeypatch.syspath_prepend(tmp_path)
    summary = registry.Entry("kernel", "needy", "needy_part:Needy", "the test").summary()
    assert summary == "broken: it imports absent_library, which is not installed"


@pytest.mark.parametrize("slot", registry.SLOTS)
def test_every_built_in_loads_and_documents_itself(slot):
    installed = registry.installed()
    assert installed.names(slot)
    for name in installed.names(slot):
        component = installed.load(slot, name)
        assert installed.entry(slot, name).summary() == component.__doc__.strip().partition("\n")[0]
        assert all(field.description for field in component.model_fields.values()), name
