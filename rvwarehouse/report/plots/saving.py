"""Figures as files, and as small images for a page."""

import io
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure
from PIL import Image

from rvwarehouse.errors import UsageError
from rvwarehouse.formats.atomic import atomic_path

_PRINT_DPI, _SCREEN_DPI = 300, 120
_WHITE = 127  # its place in a palette, after the other colours
_MOST_PIXELS = 30_000  # along a side, for a figure of very many panels
# With no date in it, the same figure gives the same file.
_METADATA: dict[str, dict[str, None]] = {
    "png": {},
    "svg": {"Date": None},
    "pdf": {"CreationDate": None},
}
# matplotlib takes these from its settings alone. Journals refuse its default, Type 3 fonts.
_WHILE_WRITING: Any = {"pdf.fonttype": 42, "svg.hashsalt": "rvw"}


def format_of(out: Path) -> str:
    format = out.suffix.lower().removeprefix(".")
    if format not in _METADATA:
        raise UsageError(f"Cannot tell the format of {out}. Use .png, .svg or .pdf.")
    return format


def save(figure: Figure, out: Path) -> None:
    """Write a PNG, SVG or PDF, by the extension. The file appears whole or not at all."""
    format = format_of(out)
    with atomic_path(out) as path, rc_context(_WHILE_WRITING):
        figure.savefig(
            path, format=format, dpi=_dpi(figure, _PRINT_DPI), metadata=_METADATA[format]
        )


def small_png(figure: Figure) -> bytes:
    """A picture to embed in a page, kept small by a palette."""
    drawn, packed = io.BytesIO(), io.BytesIO()
    figure.savefig(drawn, format="tiff", dpi=_dpi(figure, _SCREEN_DPI))
    exact = Image.open(drawn).convert("RGB")
    image = exact.quantize(_WHITE, Image.Quantize.FASTOCTREE)
    # Quantising merges the paper with pale shading, so white gets an entry of its own.
    palette = (image.getpalette() or []) + [255] * 3 * (_WHITE + 1)
    image.putpalette(palette[: 3 * _WHITE] + [255] * 3)
    image.paste(_WHITE, mask=exact.convert("L").point(lambda level: 255 * (level == 255)))
    image.save(packed, "png")
    return packed.getvalue()


def _dpi(figure: Figure, wanted: int) -> float:
    return min(wanted, _MOST_PIXELS / float(figure.get_size_inches().max()))
