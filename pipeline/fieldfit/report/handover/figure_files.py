"""Each figure of a page as SVG, and as PNG for print."""

from collections.abc import Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from fieldfit.report.picture import Picture

_PRINT_DPI = 300
# A cloud of more marks than this is an image inside the SVG: as shapes, it would stall a word processor.
_MOST_SHAPES = 2000
_CLOUD_DPI = 200


def write_figures(pictures: Mapping[str, Picture], folder: Path) -> None:
    """Write NAME.svg and NAME.png for each picture. The same figure always gives the same bytes."""
    folder.mkdir(exist_ok=True)
    # Compressing an image takes as long as drawing the next, and needs no turn of Python's.
    with ThreadPoolExecutor(1) as compressor:
        written = []
        for name, picture in pictures.items():
            image, options = _printed(picture.figure), {"dpi": (_PRINT_DPI, _PRINT_DPI), "compress_level": 3}
            written.append(compressor.submit(image.save, folder / f"{name}.png", "png", **options))
            _write_svg(picture, folder / f"{name}.svg")
        for outcome in written:
            outcome.result()


def _printed(figure: Figure) -> Image.Image:
    figure.set_dpi(_PRINT_DPI)
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def _write_svg(picture: Picture, file: Path) -> None:
    for cloud in (cloud for axes in picture.figure.axes for cloud in axes.collections):
        if np.shape(cloud.get_offsets())[0] > _MOST_SHAPES:
            cloud.set_rasterized(True)
    with rc_context({"svg.hashsalt": file.stem}):
        about = {"Title": picture.caption, "Date": None, "Creator": None}
        picture.figure.savefig(file, dpi=_CLOUD_DPI, metadata=about)
