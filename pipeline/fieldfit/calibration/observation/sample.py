"""The sample of a campaign that the planning model is fitted to."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fieldfit.arrays import Bools, Floats, floats
from fieldfit.calibration.areas import areas, group_numbers
from fieldfit.calibration.observation.rivals import Rivals, band_numbers, find_rivals, layers
from fieldfit.calibration.observation.serving import is_contested
from fieldfit.points.paths import Network

# Neighbouring points share their shadowing, so more than this settle a dozen coefficients no better.
_MOST_POINTS = 5000
# The cells that serve within a square of this side share one place's weight, by their readings.
_PLACE_M = 50.0


@dataclass(frozen=True)
class Sample:
    """`rivals` is None unless the log is taken to hold serving cells only, and the cell table has their rivals."""

    paths: pd.DataFrame
    rivals: Rivals | None = None

    @classmethod
    def of(cls, paths: pd.DataFrame) -> "Sample":
        """Draw the sample, which keeps the index of `paths`."""
        rows = np.sort(np.random.default_rng(0).permutation(len(paths))[:_MOST_POINTS])
        return cls(paths.iloc[rows].assign(weight=1.0, band=band_numbers(paths["freq_mhz"])[rows]))

    def as_serving(self, network: Network, paths: pd.DataFrame) -> "Sample":
        """This sample of `paths` as one of serving cells only. It stays as it is if the cell table has no rivals."""
        rivals = find_rivals(network, self.paths)
        if not is_contested(rivals):
            return self
        weight = _share_of_place(network, paths)[paths.index.get_indexer(self.paths.index)]
        return Sample(self.paths.assign(weight=weight / weight.mean()), rivals)

    def part(self, rows: Bools) -> "Sample":
        return Sample(self.paths[rows], self.rivals and self.rivals.of_points(rows))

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
