"""How good the signal is: distributions by technology, band and cell, and the stretches where it is weak."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, column
from fieldfit.calibration.areas import rows_of_groups
from fieldfit.drives.locate import on_sphere_m
from fieldfit.drives.points import SurveyPoints, linked_groups
from fieldfit.drives.settings import SurveySettings

_LEVEL_NAMES = {"rsrp": "RSRP", "rscp": "RSCP", "level": "Level", "path_loss": "Path loss"}
# A car at motorway speed that logs once a second leaves gaps of 35 m, and now and then misses a reading.
_LINK_M = 75.0
STRETCH_COLUMNS = [
    *("layer", "technology", "measure", "threshold", "length_m", "squares", "median", "worst", "lat", "lon"),
    *("cell_id", "file", "line", "no_service_squares"),
]
_WHERE = ["lat", "lon", "cell_id", "file", "line"]


@dataclass(frozen=True)
class Measure:
    """A column of the points. `sign` is 1 if more is better, and the thresholds run from best to worst."""

    name: str
    column: str
    unit: str
    sign: int
    thresholds: tuple[float, ...]


def measures_of(quantity: str, settings: SurveySettings) -> list[Measure]:
    """The level that a quantity stands for, and then the measures of quality."""

    def measure(name: str, of: str, thresholds: tuple[float, ...]) -> Measure:
        sign, unit = -1 if of == "path_loss_db" else 1, "dBm" if of == "level_dbm" else "dB"
        return Measure(name, of, unit, sign, tuple(sorted(set(thresholds), reverse=sign > 0)))

    is_loss = quantity == "path_loss"
    thresholds = settings.path_loss_db if is_loss else getattr(settings, f"{quantity}_dbm")
    return [
        measure(_LEVEL_NAMES[quantity], "path_loss_db" if is_loss else "level_dbm", thresholds),
        measure("RSRQ", "rsrq_db", settings.rsrq_db),
        measure("SINR", "sinr_db", settings.sinr_db),
    ]


@dataclass(frozen=True)
class Layer:
    """One technology, on one band or on all, with the best serving point of each square.

    `operator` is named if the drive has several. The squares that were `lost` count against a whole technology.
    """

    technology: str | None
    band: str | None
    all_bands: bool
    measures: list[Measure]
    points: pd.DataFrame
    lost: pd.DataFrame
    operator: str | None

    @property
    def name(self) -> str:
        band = None if self.all_bands else self.band or "unknown band"
        return " ".join(filter(None, (self.operator, self.technology, band))) or "All cells"

    def values(self, measure: Measure) -> Floats:
        return self.points[measure.column].dropna().to_numpy(float)

    def at_its_weak_end(self) -> "Layer":
        """With one threshold for the level: the whole number that about a twentieth of the squares miss."""
        level = self.measures[0]
        limit = level.sign * (np.floor(np.percentile(level.sign * self.values(level), 5)) + 1)
        return replace(self, measures=[replace(level, thresholds=(float(limit),)), *self.measures[1:]])

    def weak(self) -> pd.DataFrame:
        """The squares that miss the last threshold, worst first. Those without service have no level."""
        level = self.measures[0]
        weak = self.points[level.sign * (self.points[level.column] - level.thresholds[-1]) < 0][::-1]
        return pd.concat([self.lost.assign(**{level.column: np.nan}), weak]) if len(self.lost) else weak


def best_first(points: pd.DataFrame) -> pd.DataFrame:
    """The serving points, from the strongest."""
    serving = points if points["neighbour"].all() else points[~points["neighbour"]]
    return serving.iloc[np.argsort(-strength_db(serving), kind="stable")]


def strength_db(points: pd.DataFrame) -> Floats:
    """The level, or where only a loss was given its negative."""
    return column(points, "level_dbm", -column(points, "path_loss_db"))


def layers_of(survey: SurveyPoints, settings: SurveySettings) -> list[Layer]:
    """Each operator's technologies as a whole, each followed by its bands if it has several."""
    layers, several = [], survey.points["operator"].nunique() > 1
    for (operator, technology, quantity), own in best_first(survey.points).groupby(
        ["operator" if several else lambda _: 0, "technology", "quantity"], dropna=False, observed=True
    ):
        name, measures = _text(technology), measures_of(str(quantity), settings)
        lost = survey.lost[
            survey.lost["operator"].isna() | (survey.lost["operator"] == operator) | (not several)
        ]
        lost = lost.drop_duplicates("square")
        by_band = [(_text(band), part) for band, part in own.groupby("band", dropna=False, observed=True)]
        only = by_band[0][0] if len(by_band) == 1 else None
        served = own[~own["square"].isin(lost["square"])]
        best = (served if len(served) else own).drop_duplicates("square")
        layers.append(Layer(name, only, True, measures, best, lost, _text(operator)))
        for band, part in sorted(by_band, key=lambda pair: (len(pair[0] or "?" * 99), pair[0])):
            if len(by_band) > 1:
                best = part.drop_duplicates("square")
                layers.append(Layer(name, band, False, measures, best, lost[:0], _text(operator)))
    return layers


def _text(value: object) -> str | None:
    return value if isinstance(value, str) else None


@dataclass(frozen=True)
class ThresholdShare:
    """The share of squares, from 0 to 1, that are at least as good as the threshold."""

    threshold: float
    share: float


@dataclass(frozen=True)
class LayerLevels:
    """One measure's distribution over a layer's squares. Those without service count in `squares` and `shares`."""

    layer: str
    technology: str | None
    band: str | None
    all_bands: bool
    measure: str
    unit: str
    squares: int
    p5: float
    median: float
    p95: float
    shares: tuple[ThresholdShare, ...]
    operator: str | None
    no_service_squares: int


def distributions(layer: Layer) -> Iterator[LayerLevels]:
    for measure in layer.measures:
        if len(values := layer.values(measure)):
            squares = len(values) + len(layer.lost)
            shares = tuple(
                ThresholdShare(limit, float(np.sum(measure.sign * (values - limit) >= -1e-9)) / squares)
                for limit in measure.thresholds
            )
            p5, median, p95 = np.percentile(values, [5, 50, 95]).round(2).tolist()
            about = layer.name, layer.technology, layer.band, layer.all_bands, measure.name, measure.unit
            yield LayerLevels(*about, squares, p5, median, p95, shares, layer.operator, len(layer.lost))


def cell_levels(points: pd.DataFrame) -> pd.DataFrame:
    """A row for each cell and layer, the most heard first, over the squares where it served.

    A cell that never served is described by what was heard of it as a neighbour.
    """
    keys = ["cell_id", "technology", "band", "quantity", *["operator"] * bool(points["operator"].count())]
    never_served = points.groupby(keys, dropna=False, observed=True)["neighbour"].transform("all")
    own = points[~points["neighbour"] | never_served]
    groups = own.assign(value=own["level_dbm"].fillna(own["path_loss_db"])).groupby(
        keys, dropna=False, observed=True
    )
    table = groups.agg(
        neighbour_only=("neighbour", "all"), readings=("count", "sum"), squares=("count", "size")
    )
    for name, share in (("p5", 0.05), ("median", 0.5), ("p95", 0.95)):
        table[name] = groups["value"].quantile(share).to_numpy()
    for name in ("rsrq_db", "sinr_db"):
        table[f"median_{name}"] = groups[name].median().to_numpy()
    table = table.reset_index().round(2)
    return table.sort_values(["neighbour_only", "squares"], ascending=[True, False], ignore_index=True)


def weak_stretches(layers: list[Layer], square_m: float) -> pd.DataFrame:
    """Runs of adjoining squares where there is no service or the best level misses its last threshold, longest first.

    A band has runs of its own where it is weak and another band is not. `length_m` is the straight distance
    between a run's ends. The position, cell, file and line are its worst point's.
    """
    rows, on_all_bands = [], pd.Series()
    for layer in layers:
        weak, level = layer.weak(), layer.measures[0]
        if layer.all_bands:
            on_all_bands = weak["square"]
        else:
            # Cells of no known band are a remainder, and no layer that ought to cover the route.
            weak = weak[~weak["square"].isin(on_all_bands) & (layer.band is not None)]
        if weak.empty:
            continue
        places = on_sphere_m(column(weak, "lat"), column(weak, "lon"))
        values, run = column(weak, level.column), linked_groups(places, max(_LINK_M, 2 * square_m))
        where, about = weak[_WHERE].to_numpy(object), (layer.name, layer.technology, level.name)
        for own in rows_of_groups(run):
            size, heard = (round(_length_m(places[own]) + square_m), len(own)), own[np.isfinite(values[own])]
            levels = (np.median(values[heard]), values[heard[0]]) if len(heard) else (np.nan, np.nan)
            rows.append((*about, level.thresholds[-1], *size, *levels, *where[own[0]], len(own) - len(heard)))
    table = pd.DataFrame(rows, columns=STRETCH_COLUMNS).round({"median": 1, "worst": 1, "lat": 6, "lon": 6})
    return table.sort_values("length_m", ascending=False, kind="stable", ignore_index=True)


def _length_m(places_m: Floats) -> float:
    end = places_m[np.linalg.norm(places_m - places_m[0], axis=1).argmax()]
    return float(np.linalg.norm(places_m - end, axis=1).max())
