"""The systems' power densities as one exposure ratio, under all the rules of some limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fieldfit.arrays import Floats, Ints, floats
from fieldfit.exposure import rules
from fieldfit.exposure.limits import Limits
from fieldfit.exposure.services import spectrum_names
from fieldfit.exposure.zone.site import System
from fieldfit.units import IMPEDANCE_OHM


@dataclass(frozen=True, eq=False)
class Judge:
    """Its methods take mean power densities in W/m², with the systems along the last axis."""

    limits: Limits
    levels: rules.Rules
    freq_mhz: Floats
    duty: Floats
    carriers: Floats
    device: Ints

    @classmethod
    def of(cls, systems: Sequence[System], limits: Limits) -> "Judge":
        """One device is an operator's systems in one band, and under a user's table all of them."""
        freq_mhz, duty, carriers = floats([(own.freq_mhz, own.duty, own.carriers) for own in systems]).T
        # A system with no operator may be anyone's.
        is_owned = all(own.operator for own in systems)
        names = [
            f"{own.operator.casefold() * is_owned}/{band * (limits.name != 'table')}"
            for own, band in zip(systems, spectrum_names(freq_mhz), strict=True)
        ]
        device = np.unique(names, return_inverse=True)[1]
        return cls(
            limits,
            rules.Rules.of(limits, freq_mhz, freq_mhz, calculated=True),
            freq_mhz,
            duty,
            carriers,
            device,
        )

    @cached_property
    def _weights(self) -> dict[str, Floats]:
        """Each system's term in each rule that applies, for 1 W/m²: a row a system, and a column a device."""
        on_air = IMPEDANCE_OHM / self.duty
        # All the time on air of a long averaging time may fall within a short one.
        shorter = self.limits.averaging_s / self.limits.local.averaging_s if self.limits.local else 1
        # N carriers of equal power have √N times the summed field of one carrier with all of it.
        local = on_air * np.minimum(self.duty * shorter, 1)
        terms = self.levels.terms(rules.Powers(on_air * self.duty, local, on_air, on_air * self.carriers))
        of_device = self.device[:, None] == np.arange(self.device.max() + 1)
        return {rule: own[:, None] * of_device for rule, own in terms.items() if own.any()}

    def by_rule(self, densities: Floats) -> dict[str, Floats]:
        terms = {rule: _adding(rule, densities) @ weights for rule, weights in self._weights.items()}
        devices = np.arange(self.device.max() + 1)
        return {rule: own[..., 0] for rule, own in rules.ratios(terms, 0 * devices, devices).items()}

    def ratio(self, densities: Floats) -> Floats:
        return floats(np.max(list(self.by_rule(densities).values()), axis=0))

    def binding_rules(self, densities: Floats) -> list[str]:
        """The rule with the highest ratio, for each row."""
        found = self.by_rule(densities)
        return [list(found)[number] for number in np.argmax(list(found.values()), axis=0)]

    def shares(self, densities: Floats) -> Floats:
        """Each system's part in the rule that binds, for each row."""
        parts = np.empty_like(densities)
        binding = np.array(self.binding_rules(densities))
        for rule, weights in self._weights.items():
            own = _adding(rule, densities[binding == rule])
            if rule == rules.DEVICE:
                own = own * (self.device == (own @ weights).argmax(axis=1)[:, None])
            parts[binding == rule] = own * weights.sum(axis=1)
        return parts / parts.sum(axis=1, keepdims=True)

    def bursts(self, densities: Floats) -> Floats:
        """The field while on air over ICNIRP 2020's local level; 0 if every system is always on."""
        on_air = densities * IMPEDANCE_OHM / self.duty * (self.duty.min() < 1)
        return floats(rules.burst_ratio(self.limits, self.freq_mhz, self.freq_mhz, on_air).sum(axis=-1))


def _adding(rule: str, densities: Floats) -> Floats:
    """What adds under a rule: fields for nerve stimulation, and else powers."""
    return np.sqrt(densities) if rule == rules.STIMULATION else densities
