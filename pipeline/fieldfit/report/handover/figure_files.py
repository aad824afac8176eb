"""A page, with each of its figures as SVG, and as PNG for print."""

from pathlib import Path

import numpy as np
from matplotlib import rc_context

from fieldfit.output import write_text
from fieldfit.report.page import Page
from fieldfit.report.picture import PNG_EFFORT, PRINT_DPI, Picture, for_page, for_print

# A cloud of more marks than this is an image inside the SVG: as shapes, it would stall a word processor.
_MOST_SHAPES = 2000
_CLOUD_DPI = 200


def write_page(page: Page, path: Path) -> None:
    """The figures go in the folder `figures` beside it."""
    for name, picture in page.pictures.items():
        picture.png = write_figure(picture, path.parent / "figures", name)
    write_text(path, page.html())


def write_figure(picture: Picture, folder: Path, name: str) -> bytes:
    """Write NAME.svg and NAME.png, and give the page's image. The same figure always gives the same bytes."""
    folder.mkdir(exist_ok=True)
    printed = for_print(picture.figure)
    printed.save(folder / f"{name}.png", "png", dpi=(PRINT_DPI, PRINT_DPI), compress_level=PNG_EFFORT)
    _write_svg(picture, folder / f"{name}.svg")
    return for_page(printed)


def _write_svg(picture: Picture, file: Path) -> None:
    for cloud in (cloud for axes in picture.figure.axes for cloud in axes.collections):
        if np.shape(cloud.get_offsets())[0] > _MOST_SHAPES:
            cloud.set_rasterized(True)
    with rc_context({"svg.hashsalt": file.stem}):
        about = {"Title": picture.caption, "Date": None, "Creator": None}
        picture.figure.savefig(file, dpi=_CLOUD_DPI, metadata=about)
