"""Measured exposure in words, for the terminal and for the report."""

import math
from collections import Counter

from fieldfit.exposure.limits import span_text
from fieldfit.exposure.measured.assessment import Assessment, Point, Verdict
from fieldfit.exposure.rules import RULES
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


def span_of(lower: float, upper: float) -> str:
    """Two ratios to the limit, as one if they read the same."""
    low, high = percent(lower), percent(upper)
    return high if low == high else f"{low.removesuffix(' %')} to {high}"


def between(point: Point) -> str:
    return span_of(point.lower_bound_ratio, point.upper_bound_ratio)


def verdict_sentence(assessment: Assessment) -> str:
    count, limits = len(assessment.points), assessment.limits.title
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
    covered = f" {coverage_sentence(assessment)}" if assessment.worst else ""
    return f"{opening}. {_deciding_sentence(assessment.deciding)}{covered}"


def _deciding_sentence(point: Point) -> str:
    """The point that decides the verdict, with the rule and the uncertainty that were applied."""
    opening = f"The verdict rests on {_place(point)}"
    if point.verdict in ("overdriven", "incomplete"):
        return f"{opening}, which is {point.verdict}: {'; '.join(point.notes)}."
    allowed = "with no uncertainty allowed for"
    if point.uncertainty_db:
        allowed = f"and at worst {percent(point.worst_case_ratio)} after {point.uncertainty_db:.1f} dB of uncertainty"
    return f"{opening}: {between(point)} of {RULES[point.deciding_rule]}, {allowed}."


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
    """Those that do not comply, the gravest first; then the rest as measured, or of too many the highest."""
    few = len(assessment.points) <= most
    order = sorted(
        assessment.points, key=lambda p: (p.gravity[0], 0 if few and p.compliant else p.gravity[1])
    )
    return order[:most]


def exposure_text(assessment: Assessment, most: int = 100) -> str:
    points = listed_points(assessment, most)
    width = max(len("Point"), *(len(point.point_id) for point in points))
    lines = [
        verdict_sentence(assessment),
        *(f"  - {assumption}" for assumption in assessment.assumptions),
        "",
        f"{'Point':<{width}}{'Exposure':>14}{'At least':>14}{'At worst':>14}{'Margin, dB':>12}  Verdict",
    ]
    for point in points:
        remarks = "; ".join(
            [point.verdict, *point.notes, *["needs a detailed survey"] * point.detailed_survey]
        )
        ratios = point.exposure_ratio, point.lower_bound_ratio, point.worst_case_ratio
        figures = "".join(f"{percent(ratio):>14}" for ratio in ratios) + f"{number(point.margin_db):>12}"
        lines.append(f"{point.point_id:<{width}}{figures}  {remarks}")
    if len(points) < len(assessment.points):
        lines.append(f"... the worst {most} of {len(assessment.points):,}; --csv and --json give them all")
    return "\n".join([*lines, *_operator_lines(assessment.deciding), *_budget_lines(assessment)])


def _operator_lines(point: Point) -> list[str]:
    if not point.operators:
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
