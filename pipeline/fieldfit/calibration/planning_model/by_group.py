"""A planning model for each group: without its faulty cells, borrowing where it is small, and verified."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import floats
from fieldfit.calibration.campaign import Campaign
from fieldfit.calibration.evidence import lack_of_evidence
from fieldfit.calibration.formula import PATTERN_WEIGHTS, Formula, family_for
from fieldfit.calibration.groups import PlanningGroup
from fieldfit.calibration.linear import shows_slope
from fieldfit.calibration.model.curve import Conditions
from fieldfit.calibration.model.planning import OtherFit
from fieldfit.calibration.planning_model.faults import CERTAIN, CellFault, described, mended, to_set_aside
from fieldfit.calibration.planning_model.reading_of_log import LogFacts
from fieldfit.calibration.planning_model.reasons import export_warnings
from fieldfit.calibration.planning_model.tune import TunedPlanning, tune_planning_model
from fieldfit.calibration.proof import Proof, prove, site_names
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.calibration.tasks import Runner
from fieldfit.calibration.verdict import failures_of
from fieldfit.errors import some_of
from fieldfit.notices import Notice, failure, note, warned, warning
from fieldfit.points.paths import Network
from fieldfit.points.slips import has_slip

# With fewer points a group cannot fix its own slope to about 3 dB a decade; on under three sites it needs more.
_LEAST_FOR_SLOPE, _LEAST_ON_FEW_SITES, _FEW_SITES = 60, 150, 3
# With fewer, it cannot be fitted and checked at all.
_LEAST_FOR_K = 8
# Limits on the held-out error after mending over that before. A serving-cell log raises more false findings.
_CLEARLY_WORSE, _SERVING_MUST_GAIN = 1.05, 0.9


@dataclass(frozen=True)
class PlannedGroups:
    """`pooled` is fitted to all the groups. With one group it is that group's, and `groups` is empty."""

    pooled: TunedPlanning
    each: tuple[TunedPlanning, ...]
    groups: tuple[PlanningGroup, ...]
    verification: Proof | None
    notices: tuple[Notice, ...]


@dataclass(frozen=True)
class GroupPlanner:
    """`doubts` are those about the input, with the findings. `keys` are as `group_keys` gives them."""

    network: Network
    campaign: Campaign
    keys: pd.DataFrame
    doubts: Sequence[Notice]
    faults: Sequence[CellFault]
    facts: LogFacts
    run: Runner

    def plan(self, unseen: pd.DataFrame) -> PlannedGroups:
        """`unseen` are the paths of the verification sites, with their `group`."""
        settings, paths = self.campaign.settings, self.campaign.paths
        by_band = paths["freq_mhz"].groupby(paths["group"]).median().round(-2).sort_values(kind="stable")
        parts = {name: paths[paths["group"] == name] for name in by_band.index}
        pooled = self._tuned(paths, settings)
        each = {
            name: self._of_group(own, pooled) if len(parts) > 1 else pooled for name, own in parts.items()
        }
        errors = {name: self._errors(own, each.get(name, pooled)) for name, own in unseen.groupby("group")}
        limits = settings.planning_max_mean_error_db, settings.planning_max_std_db
        for name in errors.keys() & each.keys():
            each[name] = each[name].told(*_unverified(prove(errors[name], *limits)))
        each = {name: _named(name, own) for name, own in each.items()}
        verification = prove(pd.concat(errors.values()), *limits) if errors else None
        if len(each) == 1:
            (only,) = each.values()
            return PlannedGroups(only, (only,), (), verification, _as_told(only))
        notices = tuple(told.about(name) for name, own in each.items() for told in _as_told(own))
        pooled = replace(pooled, notices=()).told(*(own for own in notices if own.severity == "fail"))
        groups = tuple(self._group(name, parts[name], own) for name, own in each.items())
        return PlannedGroups(pooled, tuple(each.values()), groups, verification, notices)

    def _tuned(self, paths: pd.DataFrame, settings: CalibrationSettings) -> TunedPlanning:
        start = Formula(settings.planning_model or family_for(paths), "none", self.campaign.options)
        tuned = tune_planning_model(self.network, paths, start, settings, self.facts, self.run)
        cells, (aside, widespread) = set(paths["cell_id"].unique()), to_set_aside(paths, self.faults)
        handled = [*(own for own in self.faults if own.corrected and own.cell_id in cells), *aside]
        is_aside = paths["cell_id"].isin([fault.cell_id for fault in aside])
        if handled and np.sum(~is_aside) >= _LEAST_FOR_K:
            network, corrected = mended(self.network, paths, self.faults)
            without = tune_planning_model(
                network, corrected[~is_aside], start, settings, self.facts, self.run
            )
            tuned = _better(tuned, _with_offsets(without, paths[is_aside]), handled)
        slipped = has_slip(self.network.cells[self.network.cells["cell_id"].isin(cells)])
        doubts = [own for own in self.doubts if own.kind == "unit-slip" and (slipped or own.subject is None)]
        doubts += [own for own in lack_of_evidence(paths) if own.subject is None]
        kinds = [own for own in self.doubts if own.kind == "two-kinds" and own.subject in cells]
        return tuned.told(*failures_of("planning model", doubts, (*kinds, *widespread)), first=True)

    def _of_group(self, paths: pd.DataFrame, pooled: TunedPlanning) -> TunedPlanning:
        settings, count, sites = self.campaign.settings, len(paths), paths["site"].nunique()
        if count < _LEAST_FOR_K:
            found = f"{count} points are too few to fit or to judge it by, so it borrows the fit to all the groups."
            outcome = replace(
                pooled.outcome, freq_mhz=float(paths["freq_mhz"].median()), points=count, sites=sites
            )
            export = min(pooled.spm, key=lambda own: abs(own.freq_mhz - outcome.freq_mhz))
            return replace(pooled, outcome=outcome, spm=(export,), notices=()).told(
                failure("few-points", found, "Measure more.")
            )
        is_large = count >= (_LEAST_ON_FEW_SITES if sites < _FEW_SITES else _LEAST_FOR_SLOPE)
        if (is_large and shows_slope(paths["lg_km"])) or not shows_slope(self.campaign.paths["lg_km"]):
            return self._tuned(paths, settings)
        lent = {
            n: value
            for n, value in pooled.outcome.coefficients.items()
            if n in ("slope_db", *PATTERN_WEIGHTS)
        }
        tuned = self._tuned(paths, settings.model_copy(update={"lock": lent | settings.lock}))
        found = (
            f"This group is small ({count} points on {sites} site{'s' * (sites > 1)}), so it borrows its slope, "
            f"{tuned.outcome.slope_db_per_decade:.0f} dB a decade, and its pattern's weights from the fit to "
            "all the groups."
        )
        return tuned.told(note("borrowed", found))

    def _errors(self, paths: pd.DataFrame, tuned: TunedPlanning) -> pd.DataFrame:
        assert tuned.model.survey
        logged_db = tuned.model.survey.as_logged_db(self.network, paths, tuned.model.formula)
        site_id = site_names(self.network.cells).to_numpy()[paths["cell"]]
        return paths[["distance_m"]].assign(
            site_id=site_id, error_db=floats(paths["path_loss_db"]) - logged_db
        )

    def _group(self, name: str, paths: pd.DataFrame, tuned: TunedPlanning) -> PlanningGroup:
        every = self.campaign.paths
        usual = (
            every.groupby(["cell_id", "group"], observed=True).size().sort_values(kind="stable").reset_index()
        )
        usual = usual.drop_duplicates("cell_id", keep="last")
        keys = self.keys.loc[paths.index[0]].drop("group")
        return PlanningGroup(
            name,
            {str(key): str(value) for key, value in keys.items()},
            tuple(sorted(usual["cell_id"][usual["group"] == name])),
            tuned.model,
            Conditions.of(self.network, paths, tuned.model.formula),
            (float(paths["distance_m"].min() / 1000), float(paths["distance_m"].max() / 1000)),
        )


def _better(as_listed: TunedPlanning, mended: TunedPlanning, faults: Sequence[CellFault]) -> TunedPlanning:
    """The fit without the faults, unless the held-out error shows that the findings were false."""
    before, after = as_listed.outcome, mended.outcome
    is_doubtful = all(fault.kind not in CERTAIN for fault in faults)
    if (
        is_doubtful
        and after.rmse_db > (_SERVING_MUST_GAIN if before.serving_only else _CLEARLY_WORSE) * before.rmse_db
    ):
        found = (
            f"If the planning model {described(faults)}, its held-out error goes from {before.rmse_db:.1f} to "
            f"{after.rmse_db:.1f} dB. So it takes the cell table as it is."
        )
        return as_listed.told(warning("cell-faults", found, "Check those cells."))
    other = OtherFit("the cell table is right", before.slope_db_per_decade, before.above_standard_db)
    found = (
        f"The planning model {described(faults)}. That moves its mean loss by "
        f"{after.above_standard_db - before.above_standard_db:+.1f} dB, its slope by "
        f"{after.slope_db_per_decade - before.slope_db_per_decade:+.1f} dB a decade, and its held-out error from "
        f"{before.rmse_db:.1f} to {after.rmse_db:.1f} dB."
    )
    remedy = (
        "Check those cells. To accept the corrections, put cells-corrected.csv in place of the cell table."
    )
    outcome = replace(after, other_fits=(*after.other_fits, other))
    return replace(mended, outcome=outcome).told(warning("cell-faults", found, remedy))


def _unverified(proof: Proof) -> list[Notice]:
    """The first reason to fail, unless it is only that the verification has too few points."""
    where = f"It fails on the verification sites ({some_of(site.name for site in proof.sites)})."
    failed = [own for own in warned("", proof.reasons) if own.kind != "few-points"]
    return [failure("verification", f"{where} {own.message}", own.remedy) for own in failed[:1]]


def _with_offsets(tuned: TunedPlanning, aside: pd.DataFrame) -> TunedPlanning:
    """The cells that were set aside still need their offsets, for maps."""
    model, survey = tuned.model, tuned.model.survey
    if aside.empty or survey is None:
        return tuned
    restored_db = survey.observation.restored_db(aside, true_db := model.formula.loss_db(aside))
    own = pd.Series(restored_db - true_db).groupby(aside["cell"].to_numpy()).mean()
    offsets = own.combine_first(pd.Series(survey.cell_offset_db))
    offsets_db = tuple(np.bincount(offsets.index, offsets).tolist())
    return replace(tuned, model=replace(model, survey=replace(survey, cell_offset_db=offsets_db)))


def _named(name: str, tuned: TunedPlanning) -> TunedPlanning:
    """An export passes only if its planning model does too."""
    warned = tuple(export_warnings(tuned.outcome, tuned.spm))
    spm = tuple(replace(own, group=name, passed=own.passed and tuned.outcome.passed) for own in tuned.spm)
    return replace(
        tuned, outcome=replace(tuned.outcome, name=name), spm=spm, notices=(*tuned.notices, *warned)
    )


def _as_told(tuned: TunedPlanning) -> tuple[Notice, ...]:
    """Its notices, with the model as the subject of each failure."""
    return tuple(
        failures_of("planning model", (), [own])[0] if own.severity == "fail" else own
        for own in tuned.notices
    )
