"""The report on the background from handsets."""

from collections.abc import Sequence

from fieldfit.exposure.background import (
    Background,
    ExceedanceCurve,
    PermittedLoads,
)
from fieldfit.report import style
from fieldfit.report.background.text import background_rows, background_sentence
from fieldfit.report.exposure.figures import plain_numbers
from fieldfit.report.page import render
from fieldfit.report.picture import Picture
from fieldfit.report.style import INK, RED


def background_page(result: Background, curves: Sequence[ExceedanceCurve], loads: PermittedLoads) -> str:
    return render(
        "background.html",
        result=result,
        answer=background_sentence(result),
        rows=background_rows(result),
        pictures=[_against_density(result, curves), _permitted_load(result, loads)],
    )


def _against_density(result: Background, curves: Sequence[ExceedanceCurve]) -> Picture:
    figure, axes = style.new_axes("Active handsets per m²", "Power density, W/m²")
    for curve, colour in zip(curves, (style.BLUE, style.ORANGE, style.GREEN, style.PURPLE), strict=False):
        axes.loglog(curve.active_per_m2, curve.total_w_m2, color=colour, label=f"p = {curve.probability:g}")
    axes.axhline(result.limit_w_m2 - result.outside_w_m2, color=RED, label="limit, less the outside field")
    axes.plot(result.active_per_m2, result.total_w_m2, "o", color=INK, label="this case")
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=6, frameon=False)
    return Picture(figure, "The total that is exceeded with probability p, against the density of handsets.")


def _permitted_load(result: Background, loads: PermittedLoads) -> Picture:
    figure, axes = style.new_axes(
        "Probability that the nearest handset exceeds the limit", "Load, W/m² of ground"
    )
    for (control, w_m2), colour, dash in zip(loads.w_m2.items(), style.SERIES, style.DASHES, strict=False):
        axes.loglog(loads.probabilities, w_m2, dash, color=colour, label=control)
    axes.plot(result.nearest_exceeds_probability, result.load_w_m2, "o", color=INK, label="this case")
    plain_numbers(axes.xaxis)
    plain_numbers(axes.yaxis)
    figure.legend(loc="outside upper center", ncols=4, frameon=False)
    return Picture(figure, "The largest permitted load. The three kinds of power control differ little.")
