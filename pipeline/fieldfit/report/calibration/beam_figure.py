"""Polar plots of each cell's stated and measured pattern."""

from collections.abc import Sequence

import numpy as np
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, floats
from fieldfit.calibration.diagnostics.beams import MeasuredBeam
from fieldfit.report import style
from fieldfit.report.picture import Picture

_CENTRE_DB = 40.0
_PITCH = (2.6, 2.95)
_CIRCLE = np.arange(0, 361, 5.0)


def beam_picture(beams: Sequence[MeasuredBeam], flagged: set[str]) -> Picture:
    """All the plots share one pair of axes, because real polar axes take a twentieth of a second each."""
    columns = max(min(len(beams), 4 if len(beams) <= 12 else 6), 3)
    rows = -(-len(beams) // columns)
    figure = style.new_figure((9.0, 9.0 / columns * rows * _PITCH[1] / _PITCH[0] + 0.4))
    axes = figure.add_subplot(aspect="equal")
    grid, stated, measured, turned = [], [], [], []
    for index, beam in enumerate(beams):
        centre = floats([index % columns * _PITCH[0], -(index // columns) * _PITCH[1]])
        grid += [centre + _polar(_CIRCLE, ring) for ring in (0, 10, 20, 30)]
        grid += [centre + _polar([bearing, bearing + 180], 0) for bearing in (0, 90)]
        measured.append(centre + _polar(beam.bearing_deg, beam.measured_db))
        title = style.literal(beam.cell_id, 18)
        if beam.stated_deg is not None:
            stated.append(centre + _polar(_CIRCLE, [*beam.stated_db, beam.stated_db[0]]))
            title += f"  {beam.stated_deg:.0f}°"
        if beam.cell_id in flagged and beam.fitted_deg is not None:
            turned.append(centre + _polar([beam.fitted_deg] * 2, [_CENTRE_DB, -3]))
            title += f" → {beam.fitted_deg:.0f}°"
        colour = style.RED if beam.cell_id in flagged else style.INK
        axes.text(
            centre[0], centre[1] + 1.25, title, ha="center", fontsize=10 if columns < 6 else 8, color=colour
        )
    for ring in (0, 10, 20, 30):
        x, y = _polar(180, ring)[0]
        axes.text(x + 0.03, y, f"{-ring} dB".replace("-", "−"), fontsize=6.5, color=style.GREY, va="center")
    axes.add_collection(LineCollection(grid, colors="#d9dee4", linewidths=0.6, zorder=0))
    if stated:
        axes.add_collection(LineCollection(stated, colors=style.BLUE, linewidths=1.5, label="Stated"))
    if turned:
        axes.add_collection(
            LineCollection(turned, colors=style.RED, linestyles="--", label="Fitted direction")
        )
    dots = np.concatenate(measured)
    axes.scatter(dots[:, 0], dots[:, 1], 16 if columns < 6 else 7, style.ORANGE, zorder=3, label="Measured")
    axes.set(xlim=(-1.3, (columns - 0.5) * _PITCH[0]), ylim=(-(rows - 1) * _PITCH[1] - 1.3, 1.5))
    axes.set_axis_off()
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    caption = "Horizontal patterns, north up. A dot is the mean over 10° of bearing, with distance taken out."
    return Picture(figure, caption)


def _polar(bearing_deg: ArrayLike, attenuation_db: ArrayLike) -> Floats:
    radius, angle = np.clip(1 - floats(attenuation_db) / _CENTRE_DB, 0, 1.2), np.radians(floats(bearing_deg))
    return np.column_stack([radius * np.sin(angle), radius * np.cos(angle)])
