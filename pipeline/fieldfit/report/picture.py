"""A figure with its caption, and the images that are drawn of it."""

import base64
import io
from dataclasses import dataclass, field

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

PRINT_DPI = 300
# The usual 6 takes half as long again, for files a tenth smaller.
PNG_EFFORT = 3


@dataclass
class Picture:
    """A page holds a raster image, so that its size does not grow with the number of points.

    That image, `png`, is drawn when the page needs it, unless it was drawn with the figure's files.
    """

    figure: Figure
    caption: str
    png: bytes | None = field(default=None, repr=False)

    @property
    def uri(self) -> str:
        self.png = self.png or for_page(for_print(self.figure))
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


def for_print(figure: Figure) -> Image.Image:
    figure.set_dpi(PRINT_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    # Finding the layout is half the cost of drawing, and holds for any later form.
    figure.set_layout_engine(None)
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def for_page(printed: Image.Image) -> bytes:
    """The image for print at half its resolution, as PNG. That is quicker than drawing the figure again."""
    buffer = io.BytesIO()
    printed.reduce(2).save(buffer, "png", compress_level=PNG_EFFORT)
    return buffer.getvalue()
