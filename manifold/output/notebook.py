"""A result as a notebook shows it."""

import base64
import html
import io
from typing import TYPE_CHECKING

from manifold.output.picture import picture_of, save
from manifold.output.scene import Scene

if TYPE_CHECKING:
    from manifold.output.result import Result


def html_of(result: "Result") -> str:
    save(picture_of(result), picture := io.BytesIO(), dpi=90)
    scene = Scene(result)
    lines = [("map", scene.size), *scene.facts.items(), *result.findings.remarks.items()]
    lines += [("warning", message) for message in result.journal.warnings]
    rows = "".join(
        f'<tr><th>{html.escape(heading)}</th><td style="text-align: left">{html.escape(text)}</td></tr>'
        for heading, text in lines
    )
    source = base64.b64encode(picture.getvalue()).decode("ascii")
    # The classes keep MathJax from reading a user's dollar signs as mathematics.
    table = f'<table class="tex2jax_ignore mathjax_ignore">{rows}</table>'
    return f'<img src="data:image/png;base64,{source}" alt="The map">{table}'
