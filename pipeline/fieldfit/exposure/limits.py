"""A set of reference levels, and its strictest value over a band."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, floats, positive
from fieldfit.errors import InputError
from fieldfit.units import IMPEDANCE_OHM

# (a, b) stands for the level a·f^b, with f in MHz.
PowerLaw = tuple[float, float]
# ICNIRP's limits on nerve stimulation end here; above, only heating counts.
STIMULATION_MAX_MHZ = 10.0
OTHER_PLACES = "other"


@dataclass(frozen=True)
class Row:
    """One line of a table of limits: E in V/m, H in A/m and S in W/m², each where the table gives it."""

    fmin_mhz: float
    fmax_mhz: float
    e: PowerLaw | None = None
    h: PowerLaw | None = None
    s: PowerLaw | None = None


@dataclass(frozen=True)
class Limits:
    """The reference levels of one standard for one population.

    Every method takes a frequency, or the two ends of a band and then gives the band's strictest value.
    Where two rows meet, the stricter one owns the edge. A frequency outside the table is refused.

    Attributes
    ----------
    name, title : the name in settings, and the one in reports
    rows : the table of levels against frequency
    averaging_s : the time over which power is averaged, s
    shorter_above_10_ghz : whether that time shortens above 10 GHz
    whole_body : whether power is averaged over a body's height; otherwise the worst height counts
    """

    name: str
    title: str
    rows: tuple[Row, ...]
    averaging_s: float = 360.0
    shorter_above_10_ghz: bool = False
    whole_body: bool = True
    # The fields of all sources up to 10 MHz add linearly against this level.
    stimulation_v_m: float | None = None
    # ICNIRP 1998 sums heating against other levels than it tabulates below 1 MHz.
    heating_rows: tuple[Row, ...] = ()
    # What any one installation may cause, where the rule has such a limit beside the total.
    per_source: "Limits | None" = None
    # Above this, the rows only continue the formula that the source gives for lower frequencies.
    sourced_to_mhz: float = np.inf
    stimulation_a_m: float | None = None
    # Levels for a part of the body that must be met as well.
    local: "Limits | None" = None
    lower_peaks_below_10_mhz: bool = False
    # What any result under these limits must say.
    caveat: str = ""
    # The limits for each kind of place, where a table has tiers. These limits are then the strictest of all.
    tiers: "tuple[tuple[str, Limits], ...]" = ()
    # Where the figures come from.
    source: str = ""

    @property
    def range_mhz(self) -> tuple[float, float]:
        return min(row.fmin_mhz for row in self.rows), max(row.fmax_mhz for row in self.rows)

    def field_v_m(self, freq_mhz: ArrayLike, fmax_mhz: ArrayLike | None = None) -> Floats:
        """The tabulated electric field in V/m; NaN where the table has none.

        Parameters
        ----------
        freq_mhz : the frequency, or a band's lower end, MHz
        fmax_mhz : the band's upper end, MHz
        """
        return self._strictest("e", freq_mhz, fmax_mhz)

    def magnetic_a_m(self, freq_mhz: ArrayLike, fmax_mhz: ArrayLike | None = None) -> Floats:
        """The tabulated magnetic field in A/m; NaN where the table has none.

        Parameters
        ----------
        freq_mhz : the frequency, or a band's lower end, MHz
        fmax_mhz : the band's upper end, MHz
        """
        return self._strictest("h", freq_mhz, fmax_mhz)

    def power_density_w_m2(self, freq_mhz: ArrayLike, fmax_mhz: ArrayLike | None = None) -> Floats:
        """The tabulated power density in W/m², or that of a plane wave at the field limit where there is none.

        Parameters
        ----------
        freq_mhz : the frequency, or a band's lower end, MHz
        fmax_mhz : the band's upper end, MHz
        """
        rows = tuple(row if row.s else replace(row, s=_plane_wave(row.e)) for row in self.rows)
        return replace(self, rows=rows)._strictest("s", freq_mhz, fmax_mhz)

    def heating_v_m(self, freq_mhz: ArrayLike, fmax_mhz: ArrayLike | None = None) -> Floats:
        """What a measured field is compared with, in V/m: the stricter of the field and power-density limits.

        Parameters
        ----------
        freq_mhz : the frequency, or a band's lower end, MHz
        fmax_mhz : the band's upper end, MHz
        """
        table = replace(self, rows=self.heating_rows or self.rows)
        from_density = np.sqrt(IMPEDANCE_OHM * table.power_density_w_m2(freq_mhz, fmax_mhz))
        return np.fmin(table.field_v_m(freq_mhz, fmax_mhz), from_density)

    def magnetic_as_v_m(self, freq_mhz: ArrayLike, fmax_mhz: ArrayLike | None = None) -> Floats:
        """What Z0 times a measured magnetic field is compared with, V/m. A row with no H gives a plane wave's."""
        rows = tuple(
            replace(row, e=(row.h[0] * IMPEDANCE_OHM, row.h[1]), s=None) if row.h else row
            for row in self.heating_rows or self.rows
        )
        return replace(self, rows=rows, heating_rows=()).heating_v_m(freq_mhz, fmax_mhz)

    def averaging_time_s(self, freq_mhz: ArrayLike) -> Floats:
        """The time over which power is averaged. ICNIRP 1998 shortens it to 68/f^1.05 min above 10 GHz."""
        freq_ghz = np.maximum(floats(freq_mhz) / 1000, 10)
        shortened = self.shorter_above_10_ghz & (freq_ghz > 10)
        return np.where(shortened, np.minimum(60 * 68 / freq_ghz**1.05, self.averaging_s), self.averaging_s)

    def doubts(self, highest_mhz: float) -> tuple[str, ...]:
        """What must be said of these limits by any result that uses them up to this frequency."""
        beyond = (
            f"Above {self.sourced_to_mhz:g} MHz, the limits of {self.title} are held at the end of "
            "its formula; check them against the rule's text."
        )
        return tuple(filter(None, (self.caveat, beyond * bool(highest_mhz > self.sourced_to_mhz))))

    def _strictest(
        self, quantity: Literal["e", "h", "s"], freq_mhz: ArrayLike, fmax_mhz: ArrayLike | None
    ) -> Floats:
        low, high = np.broadcast_arrays(floats(freq_mhz), floats(freq_mhz if fmax_mhz is None else fmax_mhz))
        self._require_covered(low, high)
        level = np.full(low.shape, np.nan)
        for row in self.rows:
            if law := getattr(row, quantity):
                # A power law is monotonic, so its least value lies at one end of the overlap.
                ends = [law[0] * np.clip(end, row.fmin_mhz, row.fmax_mhz) ** law[1] for end in (low, high)]
                overlaps = (low <= row.fmax_mhz) & (high >= row.fmin_mhz)
                level = np.fmin(level, np.where(overlaps, np.minimum(*ends), np.nan))
        return level

    def _require_covered(self, low: Floats, high: Floats) -> None:
        spans: list[tuple[float, float]] = []
        for row in sorted(self.rows, key=lambda row: row.fmin_mhz):
            if spans and row.fmin_mhz <= spans[-1][1]:
                spans[-1] = (spans[-1][0], max(spans[-1][1], row.fmax_mhz))
            else:
                spans.append((row.fmin_mhz, row.fmax_mhz))
        covered = np.any([(low >= start) & (low <= high) & (high <= end) for start, end in spans], axis=0)
        if not covered.all():
            outside = span_text(low[~covered].flat[0], high[~covered].flat[0])
            inside = ", ".join(span_text(*span) for span in spans)
            raise InputError(f"{outside} is outside {self.title}, which covers {inside}")


def _plane_wave(field: PowerLaw | None) -> PowerLaw | None:
    return None if field is None else (field[0] ** 2 / IMPEDANCE_OHM, 2 * field[1])


def span_text(fmin_mhz: float, fmax_mhz: float) -> str:
    return f"{fmin_mhz:.7g}–{fmax_mhz:.7g} MHz" if fmax_mhz > fmin_mhz else f"{fmin_mhz:.7g} MHz"


def own_limits(title: str, rows: Sequence[Row], averaging_s: float = 360.0) -> Limits:
    """Limits from a user's rows, checked. Gaps between rows stay outside the table."""
    if not rows:
        raise InputError("the table of limits has no rows")
    for row in rows:
        band = span_text(row.fmin_mhz, row.fmax_mhz)
        if not 0 < row.fmin_mhz < row.fmax_mhz <= 3e6:
            raise InputError(f"the row from {band} needs 0 < fmin_mhz < fmax_mhz ≤ 3000000")
        if not (row.e or row.s):
            raise InputError(f"the row for {band} has neither a field nor a power density")
        for law in filter(None, (row.e, row.s)):
            positive(f"the limit for {band}", law[0])
            if not (1e-12 <= law[0] <= 1e12 and abs(law[1]) <= 4):
                raise InputError(f"the limit for {band} needs a level of 1e-12 to 1e12 and an exponent of ±4")
    return Limits("table", title, tuple(rows), averaging_s, lower_peaks_below_10_mhz=True)


def tiered_limits(title: str, rows: Sequence[tuple[str, bool, Row]], averaging_s: float = 360.0) -> Limits:
    """Limits from rows of (kind of place, whether it is for one installation, levels).

    A row with no kind of place holds everywhere, and such rows alone are the tier `OTHER_PLACES`.
    """

    def of(own: Sequence[tuple[str, bool, Row]], name: str) -> Limits:
        total = [row for _, alone, row in own if not alone]
        if own and not total:
            raise InputError(f"the table has no limit on the total for {name}")
        # Where no row limits one installation, the limit on the total still does.
        each = own_limits(title, [row for *_, row in own]) if len(total) < len(own) else None
        return replace(own_limits(title, total, averaging_s), per_source=each)

    kinds = list(dict.fromkeys(kind for kind, *_ in rows if kind))
    if kinds and OTHER_PLACES not in kinds and any(not kind and not alone for kind, alone, _ in rows):
        kinds.append(OTHER_PLACES)
    tiers = tuple((kind, of([row for row in rows if row[0] in ("", kind)], kind)) for kind in kinds)
    return replace(of(rows, "any place"), tiers=tiers)
