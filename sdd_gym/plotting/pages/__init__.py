"""HTML pages from templates. Every value is escaped, so a user's text stays text."""

import base64
import io
from pathlib import Path
from typing import Any

import jinja2
from matplotlib import rc_context
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from sdd_gym import __version__
from sdd_gym.plotting.fonts import foreign_texts, with_all_text
from sdd_gym.support.console import printable

DPI = 160


def render(template: Path, **values: Any) -> str:
    """The template may extend or include those of this folder."""
    templates = jinja2.Environment(
        loader=jinja2.FileSystemLoader([template.parent, Path(__file__).parent]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = templates.get_template(template.name).render(version=__version__, **values)
    return printable(page).encode(errors="replace").decode()


def as_picture(figure: Figure) -> str:
    """The figure as the `src` of an image. The browser draws any script that matplotlib cannot."""
    data, kind = io.BytesIO(), "png"
    if foreign_texts(figure):
        kind = "svg+xml"
        for streets in figure.findobj(LineCollection):
            streets.set_rasterized(True)
        with with_all_text(figure), rc_context({"svg.fonttype": "none", "svg.hashsalt": ""}):
            figure.savefig(data, format="svg", dpi=DPI, metadata={"Date": None, "Creator": None})
    else:
        figure.savefig(data, format="png", dpi=DPI, metadata={"Software": None})
    return f"data:image/{kind};base64,{base64.b64encode(data.getvalue()).decode()}"
