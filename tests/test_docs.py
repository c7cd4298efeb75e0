"""The manual's examples run, its links lead somewhere, and its reference is the registry's."""

import re
import runpy
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_reference_is_current():
    made = runpy.run_path(str(ROOT / "docs/make_reference.py"))
    assert made["PAGE"].read_text("utf-8") == made["page"](), "run `python docs/make_reference.py`"


def prose(page):
    return re.sub(r"(?s)```.*?```", "", page.read_text("utf-8"))


def anchors(page):
    titles = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        assert target.exists(), path
        assert not anchor or anchor in anchors(target), f"{path}#{anchor}"


@pytest.mark.parametrize(
    ("page", "shapes"),
    [
        ("README.md", {"points": (1797, 2), "placed": (297, 2)}),
        ("docs/methods/umap.md", {"placed": (297, 2)}),
        ("docs/python.md", {"points": (600, 2), "with_time": (600, 3), "placed": (100, 2)}),
    ],
)
def test_python_examples_run(page, shapes):
    names = {"__name__": "__main__"}
    for code in re.findall(r"(?s)```python\n(.*?)```", (ROOT / page).read_text("utf-8")):
        exec(code, names)
    assert {name: names[name].shape for name in shapes} == shapes
