"""The survey in a few lines, for the command line."""

from collections.abc import Mapping
from typing import Any


def survey_lines(survey: Mapping[str, Any]) -> list[str]:
    """`survey` is that part of summary.json."""
    lines = [
        f"Survey, {row['layer']}: median {row['measure']} {row['median']:.1f} {row['unit']}; "
        f"{100 * row['shares'][-1]['share']:.1f} % of {row['squares']:,} squares reach "
        f"{row['shares'][-1]['threshold']:g} {row['unit']}"
        for row in survey["levels"]
        if row["all_bands"] and row["measure"] not in ("RSRQ", "SINR")
    ]
    placed = f"{survey['cells_placed']:,} of {survey['cells']:,} placed"
    if survey["cells_placed"]:
        placed += f", typically within {survey['median_position_error_m']:,.0f} m"
    lines += [f"No service in {survey['no_service_squares']:,} squares"] * bool(survey["no_service_squares"])
    lines += [f"Cells: {placed} (see reports/cells-estimated.csv)"] * survey["masts_estimated"]
    return (
        lines if survey["report"] == "index.html" else [*lines, f"Survey report: reports/{survey['report']}"]
    )
