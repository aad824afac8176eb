"""The background from handsets in words, for the terminal and for the report."""

from fieldfit.exposure.background import Background


def background_sentence(result: Background) -> str:
    outside = ", with the outside field," if result.outside_w_m2 else ""
    return (
        f"Handsets cause more than {result.total_w_m2:#.3g} W/m² ({result.total_v_m:#.3g} V/m) with "
        f"probability {result.probability:g}; that{outside} is {100 * result.exposure_ratio:.4g} % "
        f"of {result.limit}."
    )


def background_rows(result: Background) -> list[tuple[str, str]]:
    return [
        ("Active handsets", f"{result.active_per_m2:.4g} per m²"),
        (f"Mean EIRP, {result.power_control} power", f"{result.mean_eirp_w:.4g} W"),
        ("Load", f"{result.load_w_m2:.4g} W/m²"),
        (f"Breakpoint at {result.freq_mhz:g} MHz", f"{result.breakpoint_m:.4g} m"),
        ("Handsets within it", f"{result.handsets_within_breakpoint:,.1f} (Z = {result.z:.2f})"),
        ("Steady part", f"{result.steady_w_m2:.4g} W/m²"),
        ("Nearest handset", f"{result.nearest_w_m2:.4g} W/m²"),
        ("Total", f"{result.total_w_m2:.4g} W/m²"),
        ("Limit", f"{result.limit_w_m2:.4g} W/m²"),
        ("Outside field", f"{result.outside_w_m2:.4g} W/m²"),
        ("Permitted load, nearest handset only", f"{result.permitted_load_w_m2:.4g} W/m²"),
        ("Permitted load, with the steady part", f"{result.permitted_total_load_w_m2:.4g} W/m²"),
        ("Permitted active handsets", f"{result.permitted_active_per_m2:.4g} per m²"),
        (f"Interference into {result.rx_gain_dbi:g} dBi", f"{result.interference_dbm:.1f} dBm"),
    ]


def background_text(result: Background) -> str:
    return "\n".join([background_sentence(result), "", *(f"{a:<39}{b}" for a, b in background_rows(result))])
