"""The calibration report's sentences and formulas, which the command line prints too."""

from collections.abc import Mapping, Sequence

from fieldfit.calibration.formula import Formula, term_named
from fieldfit.propagation import MODELS
from fieldfit.report.page import number

_STATUS = {
    "held": "left at its default: the data cannot tell it from the other terms",
    "locked": "locked in the settings",
    "bound": "stopped at its bound",
}
_QUANTITIES = {
    "freq_mhz": ("frequencies", "MHz"),
    "distance_km": ("distances", "km"),
    "tx_height_m": ("masts", "m"),
    "rx_height_m": ("receiver heights", "m"),
}


def formula_lines(formula: Formula, has_horizontal: bool = False, has_vertical: bool = False) -> list[str]:
    """The formula with its fitted numbers, and then the standard model that it builds on."""
    coefficients = dict(formula.coefficients)
    for name, present in (("horizontal_weight", has_horizontal), ("vertical_weight", has_vertical)):
        if present:
            coefficients.setdefault(name, 1.0)
    terms = [
        f"{'−' if value < 0 else '+'} {_product(value, _symbol(name, formula))}"
        for name, value in coefficients.items()
        if abs(value) >= 0.005 or name == "k_db" or formula.fitted_km
    ]
    if any(formula.cell_offset_db):
        terms.append("+ cell offset")
    if formula.tuning == "local":
        terms.append("+ learned pattern + kriged shadowing")
    base = MODELS[formula.model].formula
    if formula.model == "log-distance":
        base += f", with d0 = {formula.options.reference_m / 1000:g} km and n = {formula.options.exponent:g}"
    lines = [" ".join(["L = L0", *terms]), f"L0 = {base}"]
    if formula.sloped_km:
        lines.append("d′ = d, held between {:.3g} and {:.3g} km".format(*formula.sloped_km))
    return lines


def _product(value: float, symbol: str) -> str:
    return symbol if value == 1 and symbol else f"{abs(value):.2f} {symbol}".strip()


def _symbol(name: str, formula: Formula) -> str:
    if name == "slope_db" and formula.fitted_km:
        return "lg d′"
    if formula.break_km is not None and name in ("slope_db", "far_slope_db"):
        return (
            f"lg min(d, {formula.break_km:g})" if name == "slope_db" else f"lg max(d/{formula.break_km:g}, 1)"
        )
    symbol = term_named(name).symbol.replace("f0", f"{formula.freq_mhz:g}")
    return f"Δ({symbol})" if name in formula.typical else symbol


def _upper_first(words: str) -> str:
    return words[0].upper() + words[1:]


def coefficient_rows(
    coefficients: Mapping[str, float], intervals: Mapping[str, Sequence[float]], status: Mapping[str, str]
) -> list[dict[str, str]]:
    return [
        {
            "meaning": _upper_first(term_named(name).meaning)
            + (f" ({_STATUS[status[name]]})" if name in status else ""),
            "value": number(value, 2),
            "interval": " to ".join(number(end, 2) for end in intervals[name])
            if name in intervals and name not in status
            else "–",
        }
        for name, value in coefficients.items()
    ]


def outside_sentences(shares: Mapping[str, Mapping[str, float]]) -> list[str]:
    """Why points are outside each model's valid range, from `Review.outside`. Models that are alike go together."""

    def reason(model: str, name: str, share: float) -> str:
        (low, high), (what, unit) = MODELS[model].valid[name], _QUANTITIES[name]
        span = f"{low:g}" if low == high else f"{low:g} to {high:g}"
        part = "all" if share == 1 else f"{min(max(100 * share, 1), 99):.0f} % of the"
        return f"{what} of {span} {unit} ({part} points are outside)"

    titles: dict[str, list[str]] = {}
    for model, own in shares.items():
        reasons = " and ".join(reason(model, *pair) for pair in own.items())
        titles.setdefault(reasons, []).append(MODELS[model].title)
    return [
        f"{' and '.join(own)} {'were' if own[1:] else 'was'} made for {reasons}."
        for reasons, own in titles.items()
        if reasons
    ]
