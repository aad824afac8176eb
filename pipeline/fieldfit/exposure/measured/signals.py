"""Each signal's band, name and full-load factor."""

import numpy as np
import pandas as pd

from fieldfit.errors import InputError
from fieldfit.exposure import services
from fieldfit.exposure.limits import Limits, span_text
from fieldfit.exposure.measured import bounds
from fieldfit.exposure.measured.full_load import Extrapolation, Measured, extrapolation
from fieldfit.exposure.measured.grouping import first_rows, group_numbers
from fieldfit.exposure.measured.merging import BIN, SENDER
from fieldfit.exposure.services import OTHERS, TOTAL
from fieldfit.exposure.settings import Band, ExposureSettings

# A reading of unknown frequency is taken to lie above this, where the limits are on heating alone.
_STRICTEST_FROM_MHZ = 10.0
# A level that would pass this at full load, five times any limit for the public, may be of the whole cell.
_UNLIKELY_V_M = 300.0


def described(signals: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> pd.DataFrame:
    """The signals with a `label`, a frequency range and the factor to full load."""
    # With no rows, pandas before 3.1 leaves these as floats.
    signals = signals.astype(dict.fromkeys(("service", "operator", "sender", "port", "beam"), "str"))
    signals = _within_range(_with_ranges(signals, settings, limits), settings, limits)
    signals = signals.assign(band=_band_numbers(signals, settings.bands))
    centre = ((signals["fmin_mhz"] + signals["fmax_mhz"]) / 2).to_numpy()
    band_names = np.array([*(band.name for band in settings.bands), ""], dtype=object)[signals["band"]]
    label = signals["service"].to_numpy(dtype=object, copy=True)
    label = np.where(label == "", band_names, label)
    label = np.where((label == "") & (signals["kind"] == BIN), services.spectrum_names(centre), label)
    signals = signals.assign(label=label, named=label != "")

    operators = np.array([*(band.operator or "" for band in settings.bands), ""], dtype=object)
    return _once_a_cell(_with_full_load(signals, settings)).assign(
        label=_filled_labels(signals),
        exact=signals["load"].str.contains("stated_factor"),
        owner=signals["operator"].where(signals["operator"] != "", operators[signals["band"]]),
    )


def _with_full_load(signals: pd.DataFrame, settings: ExposureSettings) -> pd.DataFrame:
    rest = signals["service"].map(
        {name: services.control_parts(name)[1] for name in signals["service"].unique()}
    )
    carrier = group_numbers(
        signals.assign(rest=rest), ["point", *SENDER, "rest", "component", "fmin_mhz", "fmax_mhz"]
    )
    ports = signals["port"].where(signals["port"] != "").groupby(carrier).transform("nunique")
    # A spectrum's many bins need no factor each.
    is_plain = (signals["kind"] == BIN) & (signals["control"] == "") & (signals["service"] == "")
    centre = ((signals["fmin_mhz"] + signals["fmax_mhz"]) / 2).mask(signals["unknown_range"])
    facts = signals[["label", "technology", "control", "load", "carriers", "power_factor", "rbw_mhz"]].assign(
        freq_mhz=centre.mask(is_plain & (signals["band"] < 0)),
        width_mhz=(signals["fmax_mhz"] - signals["fmin_mhz"]).round(3).mask(is_plain | signals["nominal"]),
        ports=ports.where(signals["port"] != "", 0).mask(signals["part"].str.contains("sum|total"), 4),
        band=signals["band"],
    )
    group = group_numbers(facts, list(facts.columns))
    found = [
        vars(extrapolation(Measured(*own), settings, (*settings.bands, None)[band]))
        for *own, band in first_rows(facts, group).itertuples(index=False)
    ]
    table = pd.DataFrame(found or [vars(Extrapolation())]).iloc[group].set_axis(signals.index)
    doubted = (signals["level"] * table["factor"] > _UNLIKELY_V_M**2) & (signals["control"] == "code")
    doubted &= table["basis"] != "stated factor"
    signals = bounds.doubted(signals, table["most_factor"].where(doubted, 1), bounds.CONTROL)
    table.loc[doubted, ["least_factor", "factor", "basis"]] = 1.0, 1.0, ""
    return signals.assign(carrier=carrier, **table)


def _once_a_cell(signals: pd.DataFrame) -> pd.DataFrame:
    """Each control signal and beam of a cell gives the whole cell, so one counts: its RS, else the strongest.

    The ports of one signal add. Beams of no known cell may be of several.
    """
    decoded = signals[
        ~signals["control"].isin(["", "maybe"]) & ~signals["load"].str.contains("stated_factor")
    ]
    decoded = decoded[decoded["carrier"].duplicated(keep=False)]
    if decoded.empty:
        return signals
    option = group_numbers(decoded, ["carrier", "technology", "control", "part", "beam", "load"])
    full = {
        name: (decoded[name] * decoded[factor]).groupby(option).transform("sum")
        for name, factor in (("level", "factor"), ("upper", "most_factor"))
    }
    ranked = decoded.assign(
        option=option,
        is_rs=((decoded["control"] == "rsrp") & (decoded["technology"] != "NR"))
        * (1 + (decoded["port"] != "")),
        **full,
    )
    cell = ranked.sort_values(["is_rs", "level"], ascending=False, kind="stable").groupby("carrier")
    counts = ranked["option"] == cell["option"].transform("first").reindex(ranked.index)
    rivals = ranked[
        ranked["is_rs"] == cell["is_rs"].transform("first").reindex(ranked.index)
    ].drop_duplicates("option")
    by_beam = rivals.groupby(["carrier", "beam"]).agg({"upper": "max", "cell": "first"}).reset_index()
    beams = by_beam.groupby("carrier")["upper"]
    most = beams.sum().where(by_beam.groupby("carrier")["cell"].first() == "", beams.max())
    times = pd.Series(bounds.widening(ranked["upper"], ranked["carrier"].map(most)), ranked.index)
    times = times.where(counts, 0).reindex(signals.index, fill_value=1)
    scaled = {name: signals[name] * (times if "upper" in name else times > 0) for name in bounds.POWERS}
    basis = signals["basis"].where(times > 0, "not counted: another control signal or beam gives this cell")
    return bounds.doubted(signals, times, bounds.BEAMS).assign(**scaled, basis=basis)


def _filled_labels(signals: pd.DataFrame) -> pd.Series:
    """A signal without a name goes by its range, or by its part of the spectrum if there are many."""
    unnamed = signals[~signals["named"]]
    ranges = unnamed[["fmin_mhz", "fmax_mhz"]]
    if len(ranges.drop_duplicates()) > 60:
        names = list(services.spectrum_names(ranges.mean(axis=1).to_numpy()))
    else:
        names = [span_text(low, high) for low, high in ranges.itertuples(index=False)]
    label = signals["label"].astype(object)
    label[unnamed.index] = np.where(
        unnamed["unknown_range"], "Unknown frequency", np.array(names, dtype=object)
    )
    return label


def _with_ranges(signals: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> pd.DataFrame:
    """A missing range comes from the settings' bands, from the name, or is all that the limits cover."""
    stated = {services.plain_name(band.name): (band.fmin_mhz, band.fmax_mhz) for band in settings.bands}
    signals = signals.assign(
        name=signals["service"].map(services.plain_name), nominal=signals["fmin_mhz"].isna()
    )
    edges = signals[["fmin_mhz", "fmax_mhz"]].to_numpy(np.float64, copy=True)
    for service in signals.loc[signals["nominal"], "service"].unique():
        if found := stated.get(services.plain_name(service)) or services.nominal_range_mhz(service):
            edges[signals["nominal"] & (signals["service"] == service)] = found
    # A summary row without a range speaks of the span of the point's other rows.
    is_summary = signals["service"].isin([TOTAL, OTHERS]).to_numpy() & np.isnan(edges[:, 0])
    by_point = pd.DataFrame(edges).groupby(signals["point"].to_numpy())
    spans = np.column_stack([by_point[0].transform("min"), by_point[1].transform("max")])
    edges[is_summary] = spans[is_summary]
    unknown = np.isnan(edges[:, 0])
    signals = _with_unit_slips(signals)
    low, high = limits.range_mhz
    edges[unknown] = settings.range_mhz or (max(low, _STRICTEST_FROM_MHZ) if high > 30 else low, high)
    return signals.assign(fmin_mhz=edges[:, 0], fmax_mhz=edges[:, 1], unknown_range=unknown)


def _with_unit_slips(signals: pd.DataFrame) -> pd.DataFrame:
    """FM at 98,000 MHz is in kHz, and would be held to the wrong limit."""
    named = {name: (services.nominal_range_mhz(name) or (np.nan,))[0] for name in signals["service"].unique()}
    decades = abs(np.log10(signals["fmax_mhz"] / signals["service"].map(named).astype(float)))
    gap = "the frequency of " + signals["service"] + " is far from that band: check its unit"
    return signals.assign(gap=signals["gap"].mask(decades > 2.5, gap))


def _within_range(signals: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> pd.DataFrame:
    """Without what `range_mhz` leaves out. What remains must lie within the limits' table."""
    low, high = limits.range_mhz
    centre = (signals["fmin_mhz"] + signals["fmax_mhz"]) / 2
    edge_bin = (signals["kind"] == BIN) & centre.between(low - 1e-9, high + 1e-9)
    for edge in ("fmin_mhz", "fmax_mhz"):
        signals[edge] = signals[edge].where(~edge_bin, signals[edge].clip(low, high))
    if settings.range_mhz:
        start, end = settings.range_mhz
        touches = (signals["fmax_mhz"] >= start) & (signals["fmin_mhz"] <= end)
        signals = signals[touches & ((signals["kind"] != BIN) | centre.between(start, end))]
        signals = signals.assign(
            **{edge: signals[edge].clip(start, end) for edge in ("fmin_mhz", "fmax_mhz")}
        )
        if signals.empty:
            raise InputError(f"no reading lies within range_mhz, {span_text(start, end)}")
    for source, rows in signals.groupby("source", sort=False):
        try:
            limits.field_v_m(rows["fmin_mhz"], rows["fmax_mhz"])
        except InputError as error:
            hint = "to assess a part of the readings only, set range_mhz (--range-mhz)"
            raise InputError(f"{error.cause}; {hint}", str(source)) from None
    return signals.reset_index(drop=True)


def _band_numbers(signals: pd.DataFrame, bands: tuple[Band, ...]) -> np.ndarray:
    """Which band of the settings a signal belongs to, by name or else by frequency; −1 for none."""
    number = np.full(len(signals), -1)
    centre = (signals["fmin_mhz"] + signals["fmax_mhz"]) / 2
    technology = signals["technology"]
    placed = ~signals["unknown_range"] & ~signals["service"].isin([TOTAL, OTHERS])
    for index, band in reversed(list(enumerate(bands))):
        own = band.technology or services.technology_of(band.name)
        fits = (technology == "") | (technology == own) | (not own)
        fits &= signals["operator"].isin(["", band.operator]) | (not band.operator)
        number[placed & fits & centre.between(band.fmin_mhz, band.fmax_mhz)] = index
    for index, band in enumerate(bands):
        same_operator = signals["operator"].isin(["", band.operator]) | (not band.operator)
        # Two operators' entries may share a name, and then the frequency decides.
        twin = sum(other.name == band.name for other in bands) > 1
        inside = centre.between(band.fmin_mhz, band.fmax_mhz) | signals["nominal"] | (not twin)
        number[(signals["name"] == services.plain_name(band.name)) & same_operator & inside] = index
    return number
