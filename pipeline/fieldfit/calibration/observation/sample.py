"""The sample of a campaign that the planning model is fitted to, and what kind of log it came from."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, floats
from fieldfit.calibration.areas import areas, group_numbers
from fieldfit.calibration.model.planning import ServingEvidence
from fieldfit.calibration.observation.rivals import Rivals, find_rivals, layers
from fieldfit.calibration.observation.serving import Neighbours, gains_near_rivals, is_contested
from fieldfit.points.paths import Network

# Neighbouring points share their shadowing, so more than this settle a dozen coefficients no better.
_MOST_POINTS = 5000
# The cells that serve within a square of this side share one place's weight, by their readings.
_PLACE_M = 50.0


@dataclass(frozen=True)
class Sample:
    """`rivals` is None unless the log holds serving cells only and the cell table has their rivals."""

    paths: pd.DataFrame
    rivals: Rivals | None
    serving_only: ServingEvidence | None

    @classmethod
    def of(cls, network: Network, paths: pd.DataFrame, stated: bool | None, is_phone_log: bool) -> "Sample":
        """Draw the sample, which keeps the index of `paths`.

        stated: the setting `serving_only`, which overrules the rest.
        is_phone_log: whether the readings' format shows that they are of serving cells only.
        """
        rows = np.sort(np.random.default_rng(0).permutation(len(paths))[:_MOST_POINTS])
        sample = paths.iloc[rows].assign(weight=1.0)
        if stated is False:
            return cls(sample, None, None)
        evidence: ServingEvidence | None = "setting" if stated else "format" if is_phone_log else None
        neighbours = Neighbours(network, paths, sample)
        # A scanner may write a phone's format.
        if not stated and neighbours.share_spots:
            return cls(sample, None, None)
        rivals = find_rivals(network, sample)
        if not is_contested(rivals):
            return cls(sample, None, evidence)
        if not (evidence or neighbours.have_no_step or gains_near_rivals(sample, rivals)):
            return cls(sample, None, None)
        weight = _share_of_place(network, paths)[rows]
        return cls(sample.assign(weight=weight / weight.mean()), rivals, evidence or "data")

    def part(self, rows: Bools) -> "Sample":
        return Sample(self.paths[rows], self.rivals and self.rivals.of_points(rows), self.serving_only)

    def without_sites(self, held_out: Bools) -> "Sample":
        """The survey as if the sites of the `held_out` points had not been built, so that they are no rivals."""
        rivals = self.rivals
        if rivals:
            gone = np.isin(rivals.shaped(rivals.paths["site"]), self.paths["site"][held_out])
            rivals = replace(rivals, present=rivals.present & ~gone)
        return replace(self, rivals=rivals).part(~held_out)


def _share_of_place(network: Network, paths: pd.DataFrame) -> Floats:
    """Each cell's share of the readings round it. A point is an average, which hides how often its cell won."""
    place = group_numbers(layers(network.cells)[paths["cell"]], areas(paths, _PLACE_M))
    count = floats(paths["count"])
    return count / (np.bincount(place, count) / np.bincount(place))[place]
