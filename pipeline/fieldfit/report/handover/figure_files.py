"""Each figure of a page as SVG, and as PNG for print."""

from collections.abc import Mapping
from pathlib import Path

from matplotlib import rc_context

from fieldfit.report.picture import Picture

_PRINT_DPI = 300
# A cloud of more marks than this is an image inside the SVG: as shapes, it would stall a word processor.
_MOST_SHAPES = 2000
_CLOUD_DPI = 200


def write_figures(pictures: Mapping[str, Picture], folder: Path) -> None:
    """Write NAME.svg and NAME.png for each picture. The same figure always gives the same bytes."""
    folder.mkdir(exist_ok=True)
    for name, picture in pictures.items():
        figure = picture.figure
        for cloud in (cloud for axes in figure.axes for cloud in axes.collections):
            if len(cloud.get_offsets()) > _MOST_SHAPES:  # type: ignore[arg-type]
                cloud.set_rasterized(True)
        with rc_context({"svg.hashsalt": name}):
            about = {"Title": picture.caption, "Date": None, "Creator": None}
            figure.savefig(folder / f"{name}.svg", dpi=_CLOUD_DPI, metadata=about)
        figure.savefig(
            folder / f"{name}.png",
            dpi=_PRINT_DPI,
            metadata={"Software": None},
            pil_kwargs={"compress_level": 3},
        )
