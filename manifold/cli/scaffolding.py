"""A new plugin package, from the templates in scaffold/."""

import re
import shutil
from importlib.resources import files
from importlib.util import find_spec
from pathlib import Path
from string import Template

from manifold.errors import ManifoldError
from manifold.registry import installed

_DESTINATIONS = {
    "pyproject.toml": "pyproject.toml",
    "README.md": "README.md",
    "spec.yaml": "spec.yaml",
    "init.py": "src/$package/__init__.py",
    "kernel.py": "src/$package/kernel.py",
    "test_kernel.py": "tests/test_kernel.py",
}


def write_plugin(folder: Path) -> list[Path]:
    """Write a package named after the folder, which must not exist, and return its files."""
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*", folder.name):
        raise ManifoldError(
            f"{folder.name!r} cannot name a package. Start with a letter, and use letters, digits, - and _."
        )
    name = re.sub(r"^manifold_(?=[a-z])", "", folder.name.lower().replace("-", "_"))
    words = {
        "name": name,
        "package": f"manifold_{name}",
        "distribution": f"manifold-{name.replace('_', '-')}",
        "Class": name.title().replace("_", "").removesuffix("Kernel") + "Kernel",
    }
    if folder.exists():
        raise ManifoldError(f"{folder} already exists. Choose another name, or move it.")
    if name in (*installed().names("kernel"), "embed") or find_spec(words["package"]):
        raise ManifoldError(
            f"An installed kernel or package is already called {name!r}. Choose another name."
        )
    folder.mkdir(parents=True)
    written = []
    try:
        for template, destination in _DESTINATIONS.items():
            text = (files("manifold.cli") / "scaffold" / f"{template}.template").read_text("utf-8")
            written.append(folder / Template(destination).substitute(words))
            written[-1].parent.mkdir(parents=True, exist_ok=True)
            written[-1].write_text(Template(text).substitute(words), "utf-8")
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return written
