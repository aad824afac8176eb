"""Measured exposure in words, for the terminal and for the report."""

import math
from collections import Counter

from fieldfit.exposure.limits import span_text
from fieldfit.exposure.measured.assessment import Assessment, Point, Verdict
from fieldfit.report.page import number

_SAID: dict[Verdict, str] = {
    "exceeds": "over the limit",
    "overdriven": "overdriven",
    "incomplete": "incomplete",
    "inconclusive": "inconclusive",
}


def figure(value: float, digits: int = 3) -> str:
    """A number to a few significant figures, without an exponent unless it is very small."""
    if not math.isfinite(value):
        return "–"
    if value and not 1e-7 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - math.floor(math.log10(abs(value) or 1)), 0)}f}"


def percent(ratio: float) -> str:
    """A ratio to the limit. One just over it never reads as 100 %."""
    if math.isnan(ratio):
        return "–"
    return "over 100 %" if 1 < ratio < 1.005 else f"{figure(100 * ratio)} %"


def verdict_sentence(assessment: Assessment) -> str:
    count, limits, worst = len(assessment.points), assessment.limits.title, assessment.worst
    found = Counter(point.verdict for point in assessment.points)
    if assessment.compliant:
        opening = (
            f"All {count:,} points comply with {limits}" if count > 1 else f"The point complies with {limits}"
        )
    else:
        parts = ", ".join(f"{found[verdict]:,} {said}" for verdict, said in _SAID.items() if found[verdict])
        failure = "Not compliant" if found["exceeds"] else "Compliance is not shown everywhere"
        opening = f"{failure} under {limits}: {parts}, {found['compliant']:,} compliant"
    if to_survey := sum(point.detailed_survey and point.compliant for point in assessment.points):
        opening += f" ({to_survey:,} so near the limit as to call for a detailed survey)"
    if worst is None:
        return f"{opening}."
    highest = max(point.exposure_ratio for point in assessment.points if point.services)
    at = next(point for point in assessment.points if point.exposure_ratio == highest)
    peak = f"the highest exposure is {percent(highest)} of the limit's power, at {_place(at)}"
    return f"{opening}; {peak}. {coverage_sentence(assessment)}"


def coverage_sentence(assessment: Assessment, most: int = 6) -> str:
    spans = assessment.covered_mhz
    if not spans:
        return "The frequencies that this covers are not known."
    if len(spans) > most:
        return (
            f"This covers {len(spans):,} ranges within {span_text(spans[0][0], spans[-1][1])}, and no more."
        )
    *others, last = (span_text(*span) for span in spans)
    listed = ", ".join(text.removesuffix(" MHz") for text in others)
    return f"This covers {listed}{' and ' * bool(others)}{last} only."


def _place(point: Point) -> str:
    return (
        point.point_id
        if point.point_id.lower().startswith(("square", "point"))
        else f"point {point.point_id}"
    )


def listed_points(assessment: Assessment, most: int) -> list[Point]:
    """All points in the order measured; of too many, those that are not compliant and then the highest."""
    if len(assessment.points) <= most:
        return list(assessment.points)
    order = [*_SAID, "compliant"]
    return sorted(
        assessment.points,
        key=lambda point: (order.index(point.verdict), -point.upper_ratio if point.services else 0),
    )[:most]


def exposure_text(assessment: Assessment, most: int = 100) -> str:
    points = listed_points(assessment, most)
    width = max(len("Point"), *(len(point.point_id) for point in points))
    lines = [
        verdict_sentence(assessment),
        *(f"  - {assumption}" for assumption in assessment.assumptions),
        "",
        f"{'Point':<{width}}{'Exposure':>14}{'Margin, dB':>12}  Verdict",
    ]
    for point in points:
        remarks = "; ".join(
            [point.verdict, *point.notes, *["needs a detailed survey"] * point.detailed_survey]
        )
        figures = f"{percent(point.exposure_ratio):>14}{number(point.margin_db):>12}"
        lines.append(f"{point.point_id:<{width}}{figures}  {remarks}")
    if len(points) < len(assessment.points):
        lines.append(f"... the worst {most} of {len(assessment.points):,}; --csv and --json give them all")
    return "\n".join([*lines, *_operator_lines(assessment.worst), *_budget_lines(assessment)])


def _operator_lines(point: Point | None) -> list[str]:
    if point is None or not point.operators:
        return []
    width = max(len(part.operator) for part in point.operators)
    return [
        "",
        f"Operators at {_place(point)}",
        *(
            f"{part.operator:<{width}}{percent(part.exposure_ratio):>14} of the limit{100 * part.share:>7.1f} % share"
            for part in point.operators
        ),
    ]


def _budget_lines(assessment: Assessment) -> list[str]:
    budget = assessment.settings.budget
    if budget is None:
        return []
    rows = [(line.name, line.standard_db) for line in budget.items]
    rows += [
        ("Combined", budget.combined_db),
        (f"Expanded, k = {budget.coverage_factor:g}", budget.expanded_db),
    ]
    width = max(len(name) for name, _ in rows)
    return ["", "Uncertainty budget", *(f"{name:<{width}}{value_db:>8.2f} dB" for name, value_db in rows)]
