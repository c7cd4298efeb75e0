"""Writes reference.md from the registry: `python docs/make_reference.py`. A test keeps the two in step."""

import inspect
from pathlib import Path

import yaml

from manifold.registry import SLOTS, installed
from manifold.spec.keys import Keys
from manifold.spec.schema import parameters_of

PAGE = Path(__file__).with_name("reference.md")


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(cell.replace("|", r"\|") for cell in line) + " |" for line in lines)


def parameters(model):
    rows = [
        [f"`{name}`", kind, f"`{default}`", meaning] for name, kind, default, meaning in parameters_of(model)
    ]
    return [table(["key", "type", "default", "meaning"], rows)] if rows else []


def one_line(value):
    return f"`{yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=999).strip()[1:-1]}`"


def settings(keys):
    return "<br>".join(f"{key}: {one_line(value)}" for key, value in keys.items())


def page():
    registry = installed()
    presets = [registry.entry("preset", name) for name in registry.names("preset")]
    kinds = ("features", "distances", "similarities", "edges")
    blocks = [
        "# Reference",
        "Generated from the registry by `python docs/make_reference.py`. `manifold describe NAME` prints one entry, "
        "and [specs.md](specs.md) explains how the keys combine.",
        " · ".join(f"[{title}](#{title})" for title in ("keys", "defaults", "presets", *SLOTS)),
        "## Keys",
        *parameters(Keys),
        "## Defaults",
        "The default mapping is used only under `train:`, or when an estimator is asked to place new rows. "
        "`pair_mapping` takes its place for objectives over all pairs, such as those of t-SNE and UMAP.",
        table(["kind of data", "parts"], [[kind, settings(registry.defaults(kind))] for kind in kinds]),
        "## Presets",
        table(
            ["method", "what it is", "parts"], [[f"`{p.name}`", p.text, settings(p.target)] for p in presets]
        ),
    ]
    for slot in SLOTS:
        blocks.append(f"## {slot.capitalize()}")
        names = {}
        for name in registry.names(slot):
            names.setdefault(registry.load(slot, name), []).append(f"`{name}`")
        for component, aliases in names.items():
            blocks += [
                f"### {', '.join(aliases)}",
                inspect.cleandoc(component.__doc__),
                *parameters(component),
            ]
            if component.needs:
                blocks.append(f"Needs: {', '.join(component.needs)}.")
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), "utf-8")
