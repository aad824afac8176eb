"""The look that every figure shares."""

import io
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

# Okabe and Ito's colours, which stay apart under every common form of colour blindness.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY = "#0072B2", "#E69F00", "#009E73", "#D55E00", "#CC79A7", "#56B4E9"
INK, GREY = "#1c2530", "#8a949e"
SERIES = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY)
DASHES = ("-", "--", "-.", ":")
SEQUENTIAL, DIVERGING = "viridis", "RdBu_r"
HALO: list[Any] = [withStroke(linewidth=2.5, foreground="white")]
WIDE, HALF = (9.0, 4.4), (5.0, 4.2)


def new_figure(size: tuple[float, float] = WIDE) -> Figure:
    """A figure that owes nothing to pyplot's global state."""
    return Figure(figsize=size, layout="constrained")


def new_axes(x_label: str, y_label: str, size: tuple[float, float] = WIDE) -> tuple[Figure, Axes]:
    figure = new_figure(size)
    return figure, dress(figure.add_subplot(), x_label, y_label)


def dress(axes: Axes, x_label: str, y_label: str) -> Axes:
    axes.set_xlabel(x_label)
    axes.set_ylabel(y_label)
    axes.grid(color="#e3e7eb", linewidth=0.7)
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def log_x(axes: Axes) -> None:
    """A logarithmic x axis with plain numbers, at 1, 2 and 5 where there is room. Call it after plotting."""
    axes.set_xscale("log")
    low, high = axes.get_xlim()
    steps = (1,) if high / low > 3000 else (1, 2, 5) if high / low > 8 else (1, 1.5, 2, 3, 4, 5, 7)
    axes.xaxis.set_major_locator(LogLocator(subs=steps))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def literal(text: Any, longest: int = 32) -> str:
    """Users' text as a label: never read as mathematics, never hidden for an underscore, not too long."""
    label = str(text)
    label = label if len(label) <= longest else label[: longest - 1] + "…"
    return (" " if label.startswith("_") else "") + label.replace("$", r"\$")


def png(figure: Figure) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, metadata={"Software": None})
    return buffer.getvalue()
