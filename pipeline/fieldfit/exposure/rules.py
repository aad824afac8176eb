"""A standard applied whole. Measured points and calculated zones are both judged here, and nowhere else."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.exposure.limits import STIMULATION_MAX_MHZ, Limits
from fieldfit.units import IMPEDANCE_OHM

SUM, LOCAL, DEVICE, STIMULATION, PEAK = "sum", "local", "device", "stimulation", "peak"
RULES = {
    SUM: "the limit on the sum of mean powers",
    LOCAL: "the local level, over 6 min at the worst height",
    DEVICE: "the limit for one device or installation",
    STIMULATION: "the nerve-stimulation level, which is not averaged",
    PEAK: "the limit on peaks",
}
BRIEF_EXPOSURES = "ICNIRP 2020's limits on exposures shorter than 6 min are not applied"
# ICNIRP 1998 lets a pulse's peak reach this many times the limit on mean power density.
PEAK_OVER_MEAN = 1000
# Below 10 MHz its factor on the field falls, evenly on logarithmic scales, to this at 100 kHz.
_PEAK_FIELD_AT_100_KHZ, _PEAK_FIELD_AT_10_MHZ = 1.5, 32.0


@dataclass(frozen=True)
class Powers:
    """Squared fields in V²/m², with the signals along the last axis. H is given as (Z0 H)².

    `mean` is over the standard's time and a body's height, and `local` over 6 min at the worst height.
    `peak` is not averaged, and nor is `crest`, in which a signal's carriers add as fields.
    """

    mean: Floats
    local: Floats
    peak: Floats
    crest: Floats


@dataclass(frozen=True)
class Rules:
    """The level in V/m that each rule of a standard sets for each signal; infinite where it sets none."""

    levels_v_m: dict[str, Floats]

    @classmethod
    def of(
        cls, limits: Limits, fmin_mhz: ArrayLike, fmax_mhz: ArrayLike, *, calculated: bool = False
    ) -> "Rules":
        """For electric fields in these bands, MHz. A `calculated` one is held to the power density."""
        low, high = floats(fmin_mhz), floats(fmax_mhz)

        def level(table: Limits) -> Floats:
            if calculated:
                return np.sqrt(IMPEDANCE_OHM * table.power_density_w_m2(low, high))
            return table.heating_v_m(low, high)

        levels = {rule: level(table) for rule, table in _tables(limits).items()}
        # Below 1 MHz, heating is summed against more than the tabulated level, to which peaks are held.
        tabulated = levels[SUM] if calculated else np.fmin(levels[SUM], limits.field_v_m(low, high))
        levels[PEAK] = tabulated * _peak_factor(limits, low)
        return cls(levels | _stimulation(limits.stimulation_v_m, low))

    @classmethod
    def magnetic(cls, limits: Limits, fmin_mhz: ArrayLike, fmax_mhz: ArrayLike) -> "Rules":
        """For magnetic fields. Where a table has no level for H, that of a plane wave holds."""
        low, high = floats(fmin_mhz), floats(fmax_mhz)
        levels = {rule: table.magnetic_as_v_m(low, high) for rule, table in _tables(limits).items()}
        tabulated = IMPEDANCE_OHM * limits.magnetic_a_m(low, high)
        levels[PEAK] = np.fmin(levels[SUM], tabulated) * _peak_factor(limits, low)
        stimulation = limits.stimulation_a_m and limits.stimulation_a_m * IMPEDANCE_OHM
        return cls(levels | _stimulation(stimulation or limits.stimulation_v_m, low))

    def terms(self, powers: Powers) -> dict[str, Floats]:
        """Each signal's part in each rule. For stimulation it is a ratio of fields, since those add."""
        power = {SUM: powers.mean, DEVICE: powers.mean, LOCAL: powers.local, PEAK: powers.peak}
        return {
            rule: np.sqrt(powers.crest) / level if rule == STIMULATION else power[rule] / level**2
            for rule, level in self.levels_v_m.items()
        }


def ratios(terms: dict[str, Floats], place: Ints, device: Ints) -> dict[str, Floats]:
    """Each rule's ratio of power at each place, where 1 is the limit.

    `place` and `device` number each signal's. The result's last axis runs over the places, in rising order.
    """
    order = np.lexsort((device, place))
    new_place = np.diff(place[order], prepend=-1) != 0
    devices = np.flatnonzero(new_place | (np.diff(device[order], prepend=-1) != 0))
    places = np.flatnonzero(new_place[devices])
    found = {}
    for rule, parts in terms.items():
        by_device = np.add.reduceat(parts[..., order], devices, axis=-1)
        total = (np.maximum if rule == DEVICE else np.add).reduceat(by_device, places, axis=-1)
        found[rule] = total**2 if rule == STIMULATION else total
    return found


def burst_ratio(limits: Limits, fmin_mhz: ArrayLike, fmax_mhz: ArrayLike, peak: Floats) -> Floats:
    """Each signal's highest instant, in V²/m², over ICNIRP 2020's local level; 0 under other standards.

    That standard also limits exposures shorter than 6 min, which fieldfit does not apply. A field that is
    never over the level for 6 min cannot be over that for a shorter time, so only a sum above 1 leaves a doubt.
    """
    if not limits.name.startswith("icnirp2020"):
        return np.zeros_like(peak)
    return peak / (limits.local or limits).heating_v_m(fmin_mhz, fmax_mhz) ** 2


def _tables(limits: Limits) -> dict[str, Limits]:
    tables = {SUM: limits, LOCAL: limits.local, DEVICE: limits.per_source}
    return {rule: table for rule, table in tables.items() if table}


def _peak_factor(limits: Limits, freq_mhz: Floats) -> Floats:
    slope = np.log10(_PEAK_FIELD_AT_10_MHZ / _PEAK_FIELD_AT_100_KHZ) / 2
    falling = _PEAK_FIELD_AT_100_KHZ * np.maximum(freq_mhz / 0.1, 1) ** slope
    return floats(np.minimum(np.where(limits.lower_peaks_below_10_mhz, falling, np.inf), PEAK_OVER_MEAN**0.5))


def _stimulation(level_v_m: float | None, freq_mhz: Floats) -> dict[str, Floats]:
    return {STIMULATION: np.where(freq_mhz <= STIMULATION_MAX_MHZ, level_v_m, np.inf)} if level_v_m else {}
