"""Writing a page as one HTML file that needs nothing else."""

from __future__ import annotations

import json
import uuid
from importlib.resources import files
from pathlib import Path

import jinja2
from markupsafe import Markup

from wardcast.contracts.errors import InputError
from wardcast.contracts.phrases import counted, listed, not_shown
from wardcast.report.prose.words import percent
from wardcast.tables.files import ANOTHER_OUT, replacing

MOST_ROWS = 300
"""Of a table or a list on a page."""
MOST_LISTED = 8
"""The series that a table of peaks shows before the rest is folded away."""
TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader([Path(__file__).parent, Path(__file__).parents[1] / "site"]),
    autoescape=True,
    trim_blocks=True,
)
TEMPLATES.globals.update(counted=counted, listed=listed, not_shown=not_shown, percent=percent)
TEMPLATES.globals.update(most_rows=MOST_ROWS, most_listed=MOST_LISTED)


def as_script_data(content: object) -> Markup:
    return Markup(json.dumps(content, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"))


def write_page(template: str, path: Path, content: object, **fields: object) -> Path:
    """The template is filled from `fields`, and its script reads `content`."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report cannot be written to {path}. Give a name that ends in .html.")
    page = TEMPLATES.get_template(template)
    # The plotting library is most of the page, and goes in as it lies on the disk.
    gap = uuid.uuid4().hex
    before, after = page.render(content=as_script_data(content), plotly=gap, **fields).encode().split(gap.encode())
    with replacing(path, ANOTHER_OUT) as unfinished, unfinished.open("wb") as file:
        file.writelines([before, files("plotly").joinpath("package_data", "plotly.min.js").read_bytes(), after])
    return path
