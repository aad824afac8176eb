"""A figure as a page holds it."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Picture:
    """`uri` is the image for the page. `figure` is kept for saving it in other forms."""

    uri: str
    caption: str
    figure: "Figure" = field(repr=False, compare=False)
