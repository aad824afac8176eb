"""Each signal's band, name and full-load factor."""

import numpy as np
import pandas as pd

from fieldfit.errors import InputError
from fieldfit.exposure import services
from fieldfit.exposure.limits import Limits, span_text
from fieldfit.exposure.measured.full_load import Extrapolation, Measured, extrapolation
from fieldfit.exposure.measured.grouping import first_rows, group_numbers
from fieldfit.exposure.measured.merging import BIN, SENDER
from fieldfit.exposure.services import OTHERS, TOTAL
from fieldfit.exposure.settings import Band, ExposureSettings

# A reading of unknown frequency is taken to lie above this, where the limits are on heating alone.
_STRICTEST_FROM_MHZ = 10.0


def described(signals: pd.DataFrame, settings: ExposureSettings, limits: Limits) -> pd.DataFrame:
    """The signals with a `label`, a frequency range and the factor to full load."""
    signals = _within_range(_with_ranges(signals, settings, limits), settings, limits)
    signals = signals.assign(band=_band_numbers(signals, settings.bands))
    centre = ((signals["fmin_mhz"] + signals["fmax_mhz"]) / 2).to_numpy()
    band_names = np.array([*(band.name for band in settings.bands), ""], dtype=object)[signals["band"]]
    label = signals["service"].to_numpy(dtype=object, copy=True)
    label = np.where(label == "", band_names, label)
    label = np.where((label == "") & (signals["kind"] == BIN), services.spectrum_names(centre), label)
    signals = signals.assign(label=label, named=label != "")

    operators = np.array([*(band.operator or "" for band in settings.bands), ""], dtype=object)
    return _with_full_load(signals, settings).assign(
        label=_filled_labels(signals),
        technology=_technologies(signals),
        owner=signals["operator"].where(signals["operator"] != "", operators[signals["band"]]),
    )


def _with_full_load(signals: pd.DataFrame, settings: ExposureSettings) -> pd.DataFrame:
    numbered = signals["service"].str.extract(r"(?i)(?:rs|port)[ _-]?([0-3])(?!\d)", expand=False)
    port = signals["port"].where(signals["port"] != "", numbered).fillna("")
    ports = np.ones(len(signals), np.int64)
    if (port != "").any():
        carrier = group_numbers(signals, ["point", *SENDER, "fmin_mhz", "fmax_mhz"])
        ports = np.maximum(port.where(port != "").groupby(carrier).transform("nunique").to_numpy(), 1)
    # A spectrum's many bins need no factor each.
    is_plain = (signals["kind"] == BIN) & (signals["quantity"] == "") & (signals["service"] == "")
    centre = ((signals["fmin_mhz"] + signals["fmax_mhz"]) / 2).mask(signals["unknown_range"])
    facts = signals[["label", "technology", "quantity", "carriers"]].assign(
        freq_mhz=centre.mask(is_plain & (signals["band"] < 0)),
        ports=ports,
        by_port=signals["port"] != "",
        band=signals["band"],
    )
    group = group_numbers(facts, list(facts.columns))
    found = [
        extrapolation(Measured(*own), settings, (*settings.bands, None)[band])
        for *own, band in first_rows(facts, group).itertuples(index=False)
    ]
    table = pd.DataFrame(found or [Extrapolation()]).iloc[group].set_axis(signals.index)
    # An axis that is missing matters more than a setting.
    table["gap"] = signals["gap"].where(signals["gap"] != "", table["gap"])
    return signals.assign(**table)


def _technologies(signals: pd.DataFrame) -> pd.Series:
    stated = signals["technology"]
    return stated.where(stated != "", signals["service"].map(services.technology_of))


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
    technology = _technologies(signals)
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
