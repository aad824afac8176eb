"""Planning results as a terminal shows them."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from fieldfit.planning import AreaPlan, CellRange, LinkBudget
from fieldfit.planning.area.cell import watts
from fieldfit.planning.models import ModelUsed

_ZONE_ROWS = (
    ("Sites", "sites", ",d"),
    ("  for capacity", "capacity_sites", ",d"),
    ("  for coverage at this EIRP", "coverage_sites", ",d"),
    ("Cell radius (km)", "radius_km", ".3f"),
    ("Range to the target level (km)", "range_km", ".3f"),
    ("EIRP of a carrier (dBm)", "eirp_dbm", "z.2f"),
    ("EIRP of a carrier (W)", "eirp_w", ".4g"),
    ("Shadow margin (dB)", "margin_db", "z.2f"),
    ("Level at the edge (dBm)", "edge_dbm", "z.1f"),
    ("Area above the target level", "area_probability", ".1%"),
    ("Calls blocked", "blocking", ".1%"),
    ("Reuse SIR (dB)", "sir_db", "z.2f"),
    ("Handset at the edge (dBm)", "handset_edge_dbm", "z.1f"),
    ("At the head, edge (W/m²)", "handset_edge_w_m2", ".3g"),
    ("On the ground, peak (W/m²)", "ground_peak_w_m2", ".3g"),
    ("On the ground, peak over limit", "ground_ratio", ".3g"),
)
_TOTAL_ROWS = (
    ("Sites", "sites", ",d"),
    ("  against today", "extra_sites", "+,d"),
    ("Cost", "cost", ",.10g"),
    ("People served", "served_share", ".1%"),
    ("Mean exposure (W/m²)", "mean_w_m2", ".3g"),
)


def _columns(rows: Sequence[Sequence[str]]) -> list[str]:
    """The first column to the left and the rest to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]).rstrip() for row in rows
    ]


def _model(used: ModelUsed) -> str:
    sigma = "" if used.sigma_db is None else f", σ {used.sigma_db:.1f} dB"
    heights = f"base {used.tx_height_m:g} m, mobile {used.rx_height_m:g} m"
    return f"{used.label}; {used.freq_mhz:g} MHz, {heights}{sigma}" + "; does not pass" * (
        used.passed is False
    )


def _margin(margin_db: float, edge: float | None, area: float | None) -> str:
    shares = [
        f"{share:.1%} of the {part}" for share, part in ((edge, "edge"), (area, "area")) if share is not None
    ]
    return f"Shadow margin: {margin_db:z.2f} dB" + (f", covering {' and '.join(shares)}" if shares else "")


def range_text(result: CellRange) -> str:
    sites = result.sites_per_100_km2
    return "\n".join(
        [
            f"Range: {result.range_km:,.3f} km",
            f"Sites per 100 km²: {'not given' if sites is None else format(sites, ',.4g')}",
            _margin(result.margin_db, result.edge_probability, result.area_probability),
            f"Model: {_model(result.model)}",
        ]
    )


def budget_text(budget: LinkBudget) -> str:
    up, down = budget.uplink, budget.downlink
    rows = [
        (f"{one.item} ({one.unit})", f"{one.value:z.1f}", f"{other.value:z.1f}")
        for one, other in zip(up.lines, down.lines, strict=True)
    ]
    rows.insert(up.sending_lines, ("= EIRP (dBm)", f"{up.eirp_dbm:z.1f}", f"{down.eirp_dbm:z.1f}"))
    rows.append(("= Allowed path loss (dB)", f"{up.max_loss_db:.1f}", f"{down.max_loss_db:.1f}"))
    by = "" if budget.limiting_link == "balanced" else f", by {abs(budget.imbalance_db):.1f} dB"
    gsm = f", GSM class {budget.balanced_power_class}" if budget.balanced_power_class else ""
    return "\n".join(
        [
            budget.name,
            _model(budget.model),
            "",
            *_columns([("", "Uplink", "Downlink"), *rows]),
            "",
            *(
                f"Sensitivity of the {name} from noise: {link.noise_sensitivity_dbm:.1f} dBm"
                for name, link in (("base", up), ("mobile", down))
                if link.noise_sensitivity_dbm is not None
            ),
            f"Limiting link: {budget.limiting_link}{by}",
            f"Base power for balance: {budget.balanced_power_dbm:z.1f} dBm "
            f"({watts(budget.balanced_power_dbm):.3g} W{gsm}), EIRP {budget.balanced_eirp_dbm:z.1f} dBm",
            _margin(budget.shadow_margin_db, budget.edge_probability, budget.area_probability),
            f"Range: {budget.range_km:,.3f} km outdoors, {budget.indoor_range_km:,.3f} km indoors "
            f"({budget.indoor_loss_db:g} dB more loss)",
            f"Echoes: {budget.echo.verdict}",
        ]
    )


def _table(results: Sequence[Any], rows: Sequence[tuple[str, str, str]]) -> list[list[str]]:
    """A column for each result, leaving out the rows that none has a value for."""
    values = [(label, form, [getattr(result, key) for result in results]) for label, key, form in rows]
    return [
        [label, *("-" if value is None else format(value, form) for value in row)]
        for label, form, row in values
        if any(value is not None for value in row)
    ]


def plan_text(plan: AreaPlan) -> str:
    heading = ["", *(row.name for row in plan.rows)]
    met = "not known" if plan.headline.sites is None else "met"
    verdicts = ["Limits", *("broken" if row.unmet else met for row in plan.rows)]
    withheld = ["No count of sites is given: the planning model does not pass."] * (
        plan.headline.sites is None
    )
    lines = [plan.name, *withheld, "", *_columns([heading, *_table(plan.rows, _TOTAL_ROWS), verdicts])]
    for zones in zip(*(row.zones for row in plan.rows), strict=True):
        lines += [
            "",
            f"{zones[0].name}: {_model(zones[0].model)}",
            *_columns([heading, *_table(zones, _ZONE_ROWS)]),
        ]
        if plan.trade_off and (binding := plan.trade_off.binding[zones[0].name]):
            lines.append(f"The optimum's site count is set by: {', '.join(binding)}")
    return "\n".join(lines)


def plan_json(plan: AreaPlan) -> dict[str, Any]:
    """The whole plan, under the headline plan's own figures: its zone's too, where it has only one."""
    top = plan.headline
    zone = asdict(top.zones[0]) if len(top.zones) == 1 else {}
    return zone | asdict(top) | {"headline": top.name} | asdict(plan)
