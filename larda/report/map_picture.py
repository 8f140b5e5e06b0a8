"""The map as a picture, for where no script runs."""

import io
from functools import cache

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from larda.network.model import Network
from larda.plan.model import Plan
from larda.report.layout import link_curves
from larda.report.tables import utilisation
from larda.units import Floats

# The colour of a link whose fuller direction is reserved up to each percentage. The last is for failures.
LOAD_BANDS = {25: "#a9c6de", 50: "#4f93c4", 70: "#e9b949", 85: "#e07b27", 100: "#b3202c", 10_000: "#5b0f5e"}
_INK = "#1f2933"
_GREY = "#9aa5b1"
_MAX_LABELS = 60
_MARGIN = 50
# It is drawn this many times as large and then reduced, which smooths the lines.
_OVERSAMPLING = 2


def map_png(plan: Plan, network: Network, places: Floats) -> memoryview:
    percent = (100 * utilisation(plan)).round().reshape(len(network.links), -1).max(axis=1)
    capacity_kbps = np.array([link.capacity_kbps for link in network.links])
    scale = _OVERSAMPLING * min(1.0, 9 / len(places) ** 0.5)
    widths = scale * (2 + 4 * (capacity_kbps / max(capacity_kbps.max(), 1)) ** 0.5)
    points = _OVERSAMPLING * (places + _MARGIN)
    width, height = np.maximum(points.max(axis=0) + 2 * _MARGIN * _OVERSAMPLING, [1200, 0]).astype(int).tolist()
    image = Image.new("RGB", (width, height), "white")
    draw = ImageDraw.Draw(image)
    curves = link_curves(network, points)
    for link in np.argsort(percent, kind="stable"):
        colour = next(colour for top, colour in LOAD_BANDS.items() if percent[link] <= top)
        look = (colour, max(round(widths[link]), 1)) if capacity_kbps[link] else (_GREY, 1)
        draw.line(curves[link].ravel().tolist(), *look, joint="curve")
    for x, y in points.tolist():
        draw.circle((x, y), 4.5 * scale, "white", _INK, max(round(scale), 1))
    for name, (x, y) in zip(network.router_names, points.tolist(), strict=True) if len(points) <= _MAX_LABELS else ():
        draw.text((x, y - 7 * scale), name[:28], _INK, _font(), "ms", stroke_width=3, stroke_fill="white")
    _draw_legend(draw, height - 20 * _OVERSAMPLING)
    buffer = io.BytesIO()
    image.reduce(_OVERSAMPLING).save(buffer, "png", compress_level=3)
    return buffer.getbuffer()


def _draw_legend(draw: ImageDraw.ImageDraw, y: int) -> None:
    draw.text((20, y), "Reserved, up to:", _INK, _font(), "lm")
    for band, (top, colour) in enumerate(list(LOAD_BANDS.items())[:-1]):
        x = 250 + 150 * band
        draw.line([x, y, x + 50, y], colour, 10)
        draw.text((x + 58, y), f"{top}%", _INK, _font(), "lm")


@cache
def _font() -> ImageFont.FreeTypeFont | ImageFont.ImageFont:
    """Prefer a font that has more scripts than Pillow's own."""
    try:
        return ImageFont.truetype("DejaVuSans.ttf", 12 * _OVERSAMPLING)
    except OSError:
        return ImageFont.load_default(12 * _OVERSAMPLING)
