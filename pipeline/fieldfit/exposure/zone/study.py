"""Questions about a zone beyond its size: before and after a change, sweeps, and measured readings."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fieldfit.antenna import Pattern
from fieldfit.errors import InputError
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.zone.exclusion import Zone, exclusion_zone
from fieldfit.exposure.zone.radiator import Radiator
from fieldfit.exposure.zone.site import Site
from fieldfit.notices import Notice, warned


@dataclass(frozen=True)
class Layout:
    """A site with the limits and antenna patterns that it names."""

    site: Site
    limits: Limits
    patterns: Mapping[str, Pattern]

    def zone(self) -> Zone:
        return exclusion_zone(self.site, self.limits, self.patterns)

    def radiator(self) -> Radiator:
        return Radiator.of(self.site, self.limits, self.patterns)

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


def study_zone(
    layout: Layout,
    earlier: Layout | None = None,
    measured: tuple[tuple[str, float, float], ...] = (),
    warnings: tuple[str, ...] = (),
) -> ZoneStudy:
    """Everything that a site asks for. `measured` holds (point id, distance in metres, exposure ratio)."""
    earlier = earlier or layout.earlier()
    zone, radiator = layout.zone(), layout.radiator()
    before = earlier.zone() if earlier else None
    readings = tuple(
        MeasuredRatio(name, at_m, ratio, float(radiator.ratio(at_m)) if at_m >= radiator.least_m else None)
        for name, at_m, ratio in measured
    )
    found: list[str] = [*zone.warnings, *warnings]
    if before:
        said = {doubt.rpartition(": ")[2] for doubt in zone.warnings}
        found += [f"Before the change, {d}" for d in before.warnings if d.rpartition(": ")[2] not in said]
        if before.standard != zone.standard:
            found.append(f"The site before the change is judged by other limits: {before.standard}.")
    if above := [r.point_id for r in readings if r.predicted_ratio and r.exposure_ratio > r.predicted_ratio]:
        found.append(
            f"{len(above)} measured points lie above the prediction, the first being {above[0]}: "
            "check the powers, and look for other sources and reflections."
        )
    return ZoneStudy(layout, zone, earlier, before, _sweep(layout, earlier), readings, warned("zone", found))


def _sweep(layout: Layout, earlier: Layout | None) -> tuple[SweepStep, ...]:
    sweep = layout.site.sweep
    if sweep.elements and not {"array", "envelope"} & {s.beam.method for s in layout.radiator().sources}:
        raise InputError("a sweep of elements needs the array or envelope method and antenna_length_m")

    def front_m(state: Layout, setting: str, value: float) -> float:
        return state.with_systems(**{setting: value}).radiator().front_m()

    return tuple(
        SweepStep(
            name, value, front_m(layout, name, value), front_m(earlier, name, value) if earlier else None
        )
        for name in ("power_w", "elements")
        for value in sorted(set(getattr(sweep, name)))
    )
