"""Names in scripts that matplotlib's own font lacks, such as Japanese."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from typing import Any

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text

from sdd_gym.errors import warn

OWN_FONT = "DejaVu Sans"
_NO_REAL_GLYPHS = "Last Resort"  # which has a box for every character


class FigureInAnyScript(Figure):
    """It draws such names in one of the system's fonts, or else numbers them and says so."""

    keeps_all_text = False  # for a format whose viewer brings the fonts

    def draw(self, renderer: Any) -> None:
        if not self.keeps_all_text:
            _find_fonts(self)
        super().draw(renderer)


def foreign_texts(figure: Figure) -> list[Text]:
    texts = (one for one in figure.findobj(Text) if not one.get_text().isascii())
    return [one for one in texts if _lacking(one.get_text(), OWN_FONT)]


@contextmanager
def with_all_text(figure: Any) -> Iterator[None]:
    figure.keeps_all_text = True
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def _find_fonts(figure: Figure) -> None:
    numbers: dict[str, str] = {}
    changed = set()
    for text in foreign_texts(figure):
        lacking = _lacking(text.get_text(), OWN_FONT)
        if family := _family_with(lacking):
            text.set_fontfamily([OWN_FONT, family])
        else:
            names = re.compile(f"[{re.escape(lacking)}]+")
            for name in names.findall(text.get_text()):
                numbers.setdefault(name, f"[{len(numbers) + 1}]")
            text.set_text(names.sub(lambda name: numbers[name[0]], text.get_text()))
            changed.add(text)
    # An axis writes its labels anew each time that it is drawn.
    for axis in (axis for axes in figure.axes for axis in (axes.xaxis, axes.yaxis)):
        if changed.intersection(labels := [tick.label1 for tick in axis.majorTicks]):
            places = axis.get_majorticklocs()
            axis.set_ticks(places, [label.get_text() for label in labels[: len(places)]])
    if numbers:
        listed = ", ".join(f"{number} is {name}" for name, number in numbers.items())
        warn(
            f"No font here has the letters of some names, so the picture numbers them: {listed}. "
            "Install one, such as Noto Sans CJK."
        )


def _lacking(text: str, family: str) -> str:
    known = _characters(family)
    return "".join(sorted({one for one in text if ord(one) not in known and not one.isspace()}))


@cache
def _characters(family: str) -> frozenset[int]:
    path = font_manager.findfont(font_manager.FontProperties(family=[family]))
    return frozenset(font_manager.get_font(path).get_charmap())


@cache
def _family_with(characters: str) -> str | None:
    families = (one for one in _families() if not one.startswith(_NO_REAL_GLYPHS))
    return next((one for one in families if not _lacking(characters, one)), None)


@cache
def _families() -> list[str]:
    """The system's fonts, sans-serif ones first. matplotlib's own list may be out of date."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    names = {font.name for font in manager.ttflist if font.style == "normal" and font.weight == 400}
    return sorted(names, key=lambda name: ("Sans" not in name and "Gothic" not in name, name))
