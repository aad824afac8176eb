"""A calibration's result, as `fieldfit.tune` returns it."""

from dataclasses import dataclass
from html import escape
from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import pandas as pd

from fieldfit.calibration.campaign import Campaign
from fieldfit.calibration.candidates import LINES
from fieldfit.calibration.formula import label_of
from fieldfit.calibration.model.file import File, write_model
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.outcome import CalibrationOutcome, RankedModel
from fieldfit.config import unknown_name
from fieldfit.errors import InputError
from fieldfit.notices import Notice, Severity
from fieldfit.terrain import TerrainFiles

if TYPE_CHECKING:
    from statsmodels.iolib.summary2 import Summary
    from statsmodels.regression.linear_model import RegressionResults

_ROWS_SHOWN, _NOTICES_SHOWN = 8, 12
_COLUMNS_SHOWN = [
    "model",
    "tuning",
    "held_out_rmse_db",
    "held_out_mse_db2",
    "mse_db2",
    "k_db",
    "k_db_low",
    "k_db_high",
]
_STYLE: dict[str, Any] = {"index": False, "na_rep": "", "float_format": "{:.2f}".format}


@dataclass(frozen=True)
class Estimates:
    """A row of the comparison that is no plain regression, in the shape of statsmodels' results."""

    row: RankedModel

    @property
    def params(self) -> pd.Series:
        return pd.Series(dict(self.row.coefficients), dtype=float)

    def conf_int(self) -> pd.DataFrame:
        """The ends of each 95 % interval; empty for a coefficient that was not fitted."""
        return pd.DataFrame(
            list(self.row.intervals.values()), list(self.row.intervals), [0, 1], float
        ).reindex(self.params.index)

    def summary(self) -> "Summary":
        from statsmodels.iolib.summary2 import Summary

        summary, row = Summary(), self.row
        summary.add_title(label_of(row.model, row.tuning))
        summary.add_dict(
            {"No. Observations:": str(row.points), "Held-out RMSE:": f"{row.held_out_rmse_db:.2f} dB"}
        )
        if row.coefficients:
            summary.add_df(
                pd.concat([self.params, self.conf_int()], axis=1).set_axis(
                    ["coef", "[0.025", "0.975]"], axis=1
                )
            )
        return summary


@dataclass(frozen=True, repr=False)
class Calibration:
    """The tuned `model`, and how it and every other model and tuning did. docs/api.md lists what is public.

    `points` are the campaign's paths with the map model's predictions, held out and in sample.
    """

    model: TunedModel
    outcome: CalibrationOutcome
    points: pd.DataFrame
    by_cell: pd.DataFrame
    by_route: pd.DataFrame
    notices: tuple[Notice, ...]
    campaign: Campaign
    terrain: TerrainFiles | None

    @property
    def comparison(self) -> pd.DataFrame:
        """A row for each model and tuning, best first, as in comparison.csv."""
        return self.outcome.comparison

    def fit(self, model: str, tuning: str = "offset") -> "RegressionResults | Estimates":
        """One row of the comparison, with `params`, `conf_int()` and `summary()`."""
        if (row := self.outcome.row(model, tuning)) is None:
            tunings = [row.tuning for row in self.outcome.models if row.model == model]
            if not tunings:
                raise InputError(unknown_name("model", model, self.campaign.untuned_db))
            raise InputError(f"{model} was not given the tuning '{tuning}'; choose from {', '.join(tunings)}")
        is_regression = tuning in LINES and row.intervals.keys() == row.coefficients.keys()
        return self.campaign.line(model, tuning) if is_regression else Estimates(row)

    def predict(self, places: pd.DataFrame, planning: bool = False, as_logged: bool = False) -> pd.DataFrame:
        """As `TunedModel.predict`."""
        return self.model.predict(places, planning, as_logged)

    def save(self, path: File) -> list[Path]:
        """Write a model.json, and list the files written: a city's model has its points in a second one."""
        return write_model(self.model, self.terrain, Path(path))

    def _shown(self) -> tuple[list[str], pd.DataFrame, list[str]]:
        """The verdicts, the best rows with the headline fit's, and the notices from the gravest."""
        outcome, best = self.outcome, self.outcome.models[0]
        verdicts = {True: "passes", False: "does not pass"}
        head = [
            f"Map model: {label_of(best.model, best.tuning)}; {best.held_out_rmse_db:.2f} dB RMSE on held-out areas; "
            f"{verdicts[bool(outcome.map_verdict.passed)]}",
            *(
                f"Planning model{f', {own.name}' * (len(outcome.groups) > 1)}: {label_of(own.model, own.tuning)}; "
                f"{own.rmse_db:.2f} dB RMSE on held-out {own.held_out}; {verdicts[own.passed]}"
                for own in outcome.groups
            ),
            f"{best.points:,} points; {len(outcome.models)} models and tunings, all in .comparison",
        ]
        headline = outcome.headline and outcome.headline.model
        table = self.comparison.reindex(columns=_COLUMNS_SHOWN)
        table = table[(table.index < _ROWS_SHOWN) | table["model"].isin([best.model, headline])]
        grave = sorted(self.notices, key=lambda notice: get_args(Severity).index(notice.severity))
        told = [
            f"{n.severity}{f' ({n.subject})' * (n.severity == 'fail')}: {n}" for n in grave[:_NOTICES_SHOWN]
        ]
        return (
            head,
            table,
            told + [f"and {len(grave) - _NOTICES_SHOWN} more in .notices"] * (len(grave) > _NOTICES_SHOWN),
        )

    def __repr__(self) -> str:
        head, table, told = self._shown()
        return "\n".join([*head, "", table.to_string(**_STYLE), "", *told]).rstrip()

    def _repr_html_(self) -> str:
        head, table, told = self._shown()
        listed = "".join(f"<li>{escape(line)}</li>" for line in told)
        return f"<p>{'<br>'.join(map(escape, head))}</p>{table.to_html(**_STYLE)}<ul>{listed}</ul>"
