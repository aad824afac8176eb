"""Questions about a zone beyond its size: before and after a change, sweeps, places and measured readings."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fieldfit.antenna import Pattern
from fieldfit.errors import InputError
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.zone.exclusion import Zone, exclusion_zone
from fieldfit.exposure.zone.places import SitePlace
from fieldfit.exposure.zone.radiator import Radiator
from fieldfit.exposure.zone.roof import Roof, RoofStudy, study_roof
from fieldfit.exposure.zone.site import Site
from fieldfit.exposure.zone.spread_out import field_doubts
from fieldfit.notices import Notice, warned


@dataclass(frozen=True)
class Layout:
    """A site with the limits and antenna patterns that it names, and the files of its tables."""

    site: Site
    limits: Limits
    patterns: Mapping[str, Pattern]
    tables: tuple[Path, ...] = ()

    def zone(self) -> Zone:
        return exclusion_zone(self.site, self.limits, self.patterns)

    def radiator(self) -> Radiator:
        return Radiator.of(self.site, self.limits, self.patterns)

    def roof(self) -> Roof:
        return Roof(self.site, self.limits, self.patterns)

    def front_m(self) -> float:
        return self.zone().front_m if self.site.is_laid_out else self.radiator().front_m()

    def check(self) -> None:
        """Refuse an antenna that cannot be, or a frequency that the limits lack."""
        if self.site.is_laid_out:
            self.roof().field.judge(self.limits)
        else:
            self.radiator()

    def with_systems(self, **changes: Any) -> "Layout":
        """The same site with one change made to all its present systems."""
        systems = tuple(system.model_copy(update=changes) for system in self.site.systems_at("after"))
        return Layout(self.site.model_copy(update={"systems": systems}), self.limits, self.patterns)

    def earlier(self) -> "Layout | None":
        """The site before the change that its `when` settings describe, if there is one."""
        before = self.site.systems_at("before")
        if not before or before == self.site.systems_at("after"):
            return None
        systems = tuple(system.model_copy(update={"when": "always"}) for system in before)
        return Layout(self.site.model_copy(update={"systems": systems}), self.limits, self.patterns)


@dataclass(frozen=True)
class SweepStep:
    setting: str
    value: float
    front_m: float
    before_front_m: float | None


@dataclass(frozen=True)
class MeasuredRatio:
    """A measured exposure ratio in front of the antenna. Nothing is predicted inside the least distance."""

    point_id: str
    distance_m: float
    exposure_ratio: float
    predicted_ratio: float | None


@dataclass(frozen=True)
class ZoneStudy:
    layout: Layout
    zone: Zone
    earlier: Layout | None
    before: Zone | None
    sweep: tuple[SweepStep, ...]
    readings: tuple[MeasuredRatio, ...]
    warnings: tuple[Notice, ...]
    roof: RoofStudy | None = None


def study_zone(
    layout: Layout,
    earlier: Layout | None = None,
    measured: tuple[tuple[str, float, float], ...] = (),
    warnings: tuple[str, ...] = (),
    places: Sequence[SitePlace] = (),
    measured_places: Sequence[tuple[SitePlace, float]] = (),
) -> ZoneStudy:
    """Everything that a site asks for. `measured` holds (point id, distance in metres, exposure ratio)."""
    earlier = earlier or layout.earlier()
    zone, before = layout.zone(), earlier.zone() if earlier else None
    readings, roof = _along_the_beam(layout, measured) if measured else (), None
    found: list[str] = [*zone.warnings, *warnings]
    above = [r.point_id for r in readings if r.predicted_ratio and r.exposure_ratio > r.predicted_ratio]
    if places or any(state.site.is_laid_out for state in (layout, earlier) if state):
        roof = study_roof(layout.roof(), earlier.roof() if earlier else None, places, measured_places)
        found += [
            own for own in (*field_doubts(layout.site, roof.now.field), *roof.doubts) if own not in found
        ]
        above += [own.point_id for own in roof.measured if own.is_above]
    if before:
        said = {doubt.rpartition(": ")[2] for doubt in zone.warnings}
        found += [f"Before the change: {d}" for d in before.warnings if d.rpartition(": ")[2] not in said]
        if before.standard != zone.standard:
            found.append(f"The site before the change is judged by other limits: {before.standard}.")
        if before.reflection_factor != zone.reflection_factor:
            found.append(
                f"The site before the change has another reflection: × {before.reflection_factor:g}."
            )
    if above:
        count = f"{len(above)} measured points lie" if len(above) > 1 else "1 measured point lies"
        found.insert(
            0,
            f"{count} above the prediction, the first being {above[0]}: "
            "check the powers, and look for other sources and reflections.",
        )
    return ZoneStudy(
        layout, zone, earlier, before, _sweep(layout, earlier), readings, warned("zone", found), roof
    )


def _along_the_beam(
    layout: Layout, measured: tuple[tuple[str, float, float], ...]
) -> tuple[MeasuredRatio, ...]:
    radiator = layout.radiator()
    return tuple(
        MeasuredRatio(name, at_m, ratio, float(radiator.ratio(at_m)) if at_m >= radiator.least_m else None)
        for name, at_m, ratio in measured
    )


def _sweep(layout: Layout, earlier: Layout | None) -> tuple[SweepStep, ...]:
    sweep = layout.site.sweep
    if sweep.elements and layout.site.is_laid_out:
        raise InputError(
            "a sweep of elements is for antennas at one spot; the field round a site needs no count"
        )
    if sweep.elements and not {"array", "envelope"} & {s.beam.method for s in layout.radiator().sources}:
        raise InputError("a sweep of elements needs the array or envelope method and antenna_length_m")

    def front_m(state: Layout, setting: str, value: float) -> float:
        return state.with_systems(**{setting: value}).front_m()

    return tuple(
        SweepStep(
            name, value, front_m(layout, name, value), front_m(earlier, name, value) if earlier else None
        )
        for name in ("power_w", "elements")
        for value in sorted(set(getattr(sweep, name)))
    )
