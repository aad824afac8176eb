"""The comparison: every model and tuning, scored on held-out points and ranked."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Floats, floats
from fieldfit.calibration import scores
from fieldfit.calibration.campaign import Campaign
from fieldfit.calibration.candidates import LINES, Candidate, fit_candidates
from fieldfit.calibration.field.covariance import PARTS
from fieldfit.calibration.model.curve import Conditions
from fieldfit.calibration.model.tuned import TunedModel
from fieldfit.calibration.model.uncertainty import Uncertainty, estimate_uncertainty
from fieldfit.calibration.outcome import RankedModel
from fieldfit.calibration.settings import TUNINGS
from fieldfit.calibration.tasks import Runner
from fieldfit.calibration.validation import IN_SAMPLE
from fieldfit.points.paths import Network, link_of
from fieldfit.propagation import MODELS

# The most by which `local` may exceed the least held-out error and be kept. In gaps it seldom loses but by chance.
_NARROWLY = {"areas": 1.15, "sites": 1.05}


class Comparison:
    """`final` is the fit to all the points. `best` wins on held-out areas, and `new_site` on held-out sites.

    `plain` is the best on areas that learns nothing locally.
    """

    def __init__(self, campaign: Campaign, run: Runner) -> None:
        self.campaign, self.paths = campaign, campaign.paths
        self._folds, self._measured_db = fit_candidates(campaign, run), floats(self.paths["path_loss_db"])
        self.final = self._folds[IN_SAMPLE].results[0]
        overall, self.by_cell, self.by_route = self._tables(
            {"": np.zeros(len(self.paths)), "cell_id": self.paths["cell_id"], "route": self.paths["route"]}
        )
        self._overall = self._ranked(overall.drop(columns=""), "areas")
        self.best = _first(self._overall)
        self.plain = _first(scores.ranked(overall[overall["tuning"] != "local"], "held_out_rmse_db"))
        self.new_site = _first(self._ranked(overall, "sites")) if "sites" in self._folds else self.plain

    def predicted_db(self, scheme: str, candidate: Candidate) -> Floats:
        return self._folds[scheme].predicted(lambda fitted: fitted.predicted_db(self.campaign, candidate))

    def error_db(self, scheme: str, candidate: Candidate) -> Floats:
        return self._measured_db - self.predicted_db(scheme, candidate)

    def rows(self) -> tuple[RankedModel, ...]:
        """From best to worst, with the coefficients and their intervals."""

        def row(scores: dict) -> RankedModel:
            candidate, fit = (scores["model"], scores["tuning"]), self.final.full_fit
            intervals = dict(fit.intervals) if fit and candidate[1] in ("full", "local") else {}
            if candidate[1] in LINES:
                ends = self.campaign.line(*candidate).conf_int()
                intervals = {name: (low, high) for name, low, high in ends.itertuples()}
            coefficients = dict(self.final.formulas[candidate].coefficients)
            return RankedModel(**scores, coefficients=coefficients, intervals=intervals)

        return tuple(map(row, self._overall.to_dict("records")))

    def map_model(self, network: Network) -> TunedModel:
        """The best candidates, for the cells that the campaign's paths start from."""
        formula, for_new_sites = self.final.formulas[self.best], self.final.formulas[self.new_site]
        if self.new_site[1] == "local" and self.final.local_for_new_sites:
            for_new_sites = self.final.local_for_new_sites
        field = self.final.local_field if "local" in (self.best[1], self.new_site[1]) else None
        uncertainty = replace(self._uncertainty(), below_floor_db=self.campaign.floor_allowance_db)
        conditions = Conditions.of(network, self.paths, for_new_sites)
        fit = self.final.full_fit
        floors = fit.observation if fit and fit.observation.floors else None
        return TunedModel(network, formula, for_new_sites, field, uncertainty, conditions, floors=floors)

    def _errors(self, on_areas: Candidate, on_sites: Candidate) -> tuple[Floats, Floats | None]:
        site_error_db = self.error_db("sites", on_sites) if "sites" in self._folds else None
        return self.error_db("areas", on_areas), site_error_db

    def _ranked(self, table: pd.DataFrame, scheme: str) -> pd.DataFrame:
        """Rows from best to worst, but `local` stays first if it is beaten narrowly, and perhaps by chance."""
        score = "held_out_rmse_db" if scheme == "areas" else "held_out_sites_rmse_db"
        table = scores.ranked(table, score)
        local = (table["tuning"] == "local").to_numpy()
        if (
            local[0]
            or not local.any()
            or table[score][local].iloc[0] > _NARROWLY[scheme] * table[score].iloc[0]
        ):
            return table
        simple_db, local_db = (self.error_db(scheme, _first(rows)) for rows in (table, table[local]))
        groups = self.campaign.areas if scheme == "areas" else self.paths["site"].to_numpy()
        return (
            table
            if scores.is_non_inferior(simple_db, local_db, groups)
            else pd.concat([table[local], table[~local]])
        )

    def _simplest_first(self) -> list[Candidate]:
        """Among equals, fewer coefficients win, and then a model made for the campaign's band."""
        freq_mhz, names = self.paths["freq_mhz"].median(), list(MODELS)

        def order(candidate: Candidate) -> tuple[int, bool, int]:
            low, high = MODELS[candidate[0]].valid.get("freq_mhz", (0, np.inf))
            return TUNINGS.index(candidate[1]), not low <= freq_mhz <= high, names.index(candidate[0])

        return sorted(self.final.formulas, key=order)

    def _tables(self, groupings: Mapping[str, pd.Series | Floats]) -> list[pd.DataFrame]:
        """For each grouping, every candidate's scores within each of its groups."""
        coded = {name: pd.factorize(values, sort=True) for name, values in groupings.items()}
        grouped = {name: (scores.PointGroups(codes), labels) for name, (codes, labels) in coded.items()}
        link, parts = link_of(self.paths), {name: list[dict]() for name in grouped}
        for candidate in self._simplest_first():
            outside, errors = MODELS[candidate[0]].outside(link), self._errors(candidate, candidate)
            fitted_db = self.predicted_db(IN_SAMPLE, candidate)
            for name, (groups, labels) in grouped.items():
                parts[name].append(
                    {"model": candidate[0], "tuning": candidate[1], name: np.asarray(labels)}
                    | scores.held_out_scores(groups, *errors)
                    | scores.fit_scores(groups, self._measured_db, fitted_db, outside)
                )
        return [
            pd.concat(map(pd.DataFrame, rows), ignore_index=True).astype({"points": int})
            for rows in parts.values()
        ]

    def _uncertainty(self) -> Uncertainty:
        errors, field = self._errors(self.best, self.new_site), self.final.local_field
        if self.best[1] != "local" or field is None:
            return estimate_uncertainty(self.paths, *errors)
        variance = self._folds["areas"].predicted(lambda fitted: fitted.local_variance)
        result = estimate_uncertainty(
            self.paths, *errors, variance, field.terms.variances[PARTS.index("reading")]
        )
        if errors[1] is not None:
            return result
        # With one site, a new one is known as well as the formula alone knows this one, and no better.
        plain = estimate_uncertainty(self.paths, *self._errors(self.new_site, self.new_site))
        return replace(result, new_site_db=plain.new_site_db)


def _first(table: pd.DataFrame) -> Candidate:
    return table["model"].iloc[0], table["tuning"].iloc[0]
