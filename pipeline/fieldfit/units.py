"""Conversions among power, voltage, field-strength and power-density units.

A receiver's input is 50 Ω. Field quantities are those of a plane wave, S = E²/Z0, and relate to power
through the receiving antenna: P[dBm] = E[dBµV/m] − 20 lg f[MHz] + G[dBi] − 77.22 − cable loss.
"""

import math
import re
import unicodedata
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from fieldfit.arrays import Floats, finite, floats, positive
from fieldfit.config import unknown_name
from fieldfit.errors import InputError

IMPEDANCE_OHM = 376.73
LIGHT_M_S = 299_792_458.0
DIPOLE_GAIN_DBI = 2.15
_DBUV_OVER_DBM = 90 + 10 * math.log10(50)
_Z0_DB = 10 * math.log10(IMPEDANCE_OHM)
_FIELD_OVER_POWER_DB = 90 + _Z0_DB + 10 * math.log10(4 * math.pi) - 20 * math.log10(LIGHT_M_S / 1e6)


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `per_decade` lg(value) + `offset_db` in dBµV/m (a field) or dBm (otherwise).

    `per_decade` is 0 for a unit that is already in decibels.
    """

    name: str
    is_field: bool
    per_decade: int
    offset_db: float

    def to_db(self, value: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            level = self.per_decade * np.log10(floats(value)) if self.per_decade else floats(value)
        return level + self.offset_db

    def from_db(self, level_db: ArrayLike) -> Floats:
        level = floats(level_db) - self.offset_db
        with np.errstate(over="ignore"):
            return 10 ** (level / self.per_decade) if self.per_decade else level


UNITS = (
    Unit("dBµV/m", True, 0, 0),
    Unit("dBmV/m", True, 0, 60),
    Unit("dBV/m", True, 0, 120),
    Unit("V/m", True, 20, 120),
    Unit("mV/m", True, 20, 60),
    Unit("µV/m", True, 20, 0),
    Unit("A/m", True, 20, 120 + 2 * _Z0_DB),
    Unit("mA/m", True, 20, 60 + 2 * _Z0_DB),
    Unit("dBA/m", True, 0, 120 + 2 * _Z0_DB),
    Unit("dBµA/m", True, 0, 2 * _Z0_DB),
    Unit("W/m²", True, 10, 120 + _Z0_DB),
    Unit("mW/m²", True, 10, 90 + _Z0_DB),
    Unit("µW/m²", True, 10, 60 + _Z0_DB),
    Unit("mW/cm²", True, 10, 130 + _Z0_DB),
    Unit("µW/cm²", True, 10, 100 + _Z0_DB),
    Unit("dBm", False, 0, 0),
    Unit("dBW", False, 0, 30),
    Unit("kW", False, 10, 60),
    Unit("W", False, 10, 30),
    Unit("mW", False, 10, 0),
    Unit("µW", False, 10, -30),
    Unit("dBµV", False, 0, -_DBUV_OVER_DBM),
    Unit("dBmV", False, 0, 60 - _DBUV_OVER_DBM),
    Unit("V", False, 20, 120 - _DBUV_OVER_DBM),
    Unit("mV", False, 20, 60 - _DBUV_OVER_DBM),
    Unit("µV", False, 20, -_DBUV_OVER_DBM),
)


# "dB" as a word of its own or before a unit, and not inside a word such as "feedback". Tools that tidy headings
# split it at its capital, into "d_b".
_DECIBELS = re.compile(r"dB|(?i:(?<![a-z])d(?:b|[ _]b(?![a-z])|[ _]b[um]?v)|decibel)")
_REFERENCE = r"(?:(?:re|ref|rel|above|over)\b\.? ?)?(?:1 ?)?"
# The ITU's dB(µV/m), and likewise [dB] (µV/m) and dB [re 1 µV/m].
_BRACKETED_REFERENCE = re.compile(
    rf"(?i)(?:[(\[]db[)\]]|db|(?<![a-z])d[ _]b)[ _]*[(\[] *{_REFERENCE}([^()\[\]]+)[)\]]"
)


def _spelling(name: str) -> str:
    text = unicodedata.normalize("NFKC", name[:200]).casefold().replace("μ", "u")
    return "".join(filter(str.isalnum, re.sub(rf"(?<=db)[ _(\[]*{_REFERENCE}", "", text)))


# Any linear unit may be the reference of a level, as in dB(W/m²).
_BY_SPELLING = {
    _spelling(unit.name): unit
    for unit in (*(replace(u, name=f"dB{u.name}", per_decade=0) for u in UNITS if u.per_decade), *UNITS)
}
# A broadcaster's dBu is dBµV/m, and dBk is dB over a kilowatt.
_BY_SPELLING |= {
    short: _BY_SPELLING[whole]
    for short, whole in {"dbmw": "dbm", "dbu": "dbuvm", "dbk": "dbkw", "watt": "w", "watts": "w"}.items()
}


def find_unit(name: str | None) -> Unit | None:
    """The unit with this name in any usual spelling (`dBuV/m`, `dbuv_m`, `dB(µV/m)`, `W/m^2`), or None."""
    return _BY_SPELLING.get(_spelling(name or ""))


def with_joined_decibels(text: str) -> str:
    """A heading in which each `dB(µV/m)` is one word, `dBµV/m`, so that its brackets cannot part the two."""

    def joined(found: re.Match[str]) -> str:
        reference = find_unit(found[1])
        # In "incl. 3 dB (V/m)" the dB may be the number's.
        is_amount = " " in found[0] and re.search(r"\b\d+ ?$", text[: found.start()])
        return f" dB{reference.name}" if reference and reference.per_decade and not is_amount else found[0]

    return _BRACKETED_REFERENCE.sub(joined, text)


def drops_decibels(heading: str, unit: str | None) -> bool:
    """Whether reading a heading in this unit would ignore a "dB" in it. An amount, as in "+3 dB", is no unit."""
    known = find_unit(unit)
    return bool(known and known.per_decade and _DECIBELS.search(re.sub(r"[+±] ?[\d.,]+ ?dB", "", heading)))


def unit_named(name: str) -> Unit:
    """Like `find_unit`, but an unknown name is an error."""
    unit = find_unit(name)
    if name.strip() in ("MW", "MV", "MV/m"):
        raise InputError(
            f"'{name}' would be mega; write m{name.strip()[1:]} for milli, or use a smaller unit"
        )
    if unit is None:
        raise InputError(unknown_name("unit", name, (known.name for known in UNITS)))
    return unit


def wavelength_m(freq_mhz: ArrayLike) -> Floats:
    return LIGHT_M_S / 1e6 / floats(freq_mhz)


def field_to_power_dbm(field_dbuv_m: ArrayLike, freq_mhz: ArrayLike) -> Floats:
    """Power that an isotropic antenna takes from a field."""
    return floats(field_dbuv_m) - 20 * np.log10(floats(freq_mhz)) - _FIELD_OVER_POWER_DB


def power_to_field_dbuv_m(level_dbm: ArrayLike, freq_mhz: ArrayLike) -> Floats:
    """Field in which an isotropic antenna receives this power."""
    return floats(level_dbm) - field_to_power_dbm(0, freq_mhz)


def antenna_factor_to_gain_dbi(antenna_factor_db_m: ArrayLike, freq_mhz: ArrayLike) -> Floats:
    """G = 20 lg f − AF − 29.77, for a 50 Ω antenna."""
    return power_to_field_dbuv_m(-_DBUV_OVER_DBM, freq_mhz) - floats(antenna_factor_db_m)


def convert(
    value: ArrayLike,
    from_unit: str,
    to_unit: str,
    freq_mhz: ArrayLike | None = None,
    *,
    gain_dbi: ArrayLike = 0.0,
    cable_loss_db: ArrayLike = 0.0,
) -> Floats:
    """Convert between any two units, for a plane wave and a 50 Ω receiver.

    Only between a field and a power do frequency, gain and cable loss apply:
    P[dBm] = E[dBµV/m] − 20 lg f[MHz] + G[dBi] − 77.22 − cable loss.

    Parameters
    ----------
    value : a number or an array, in `from_unit`
    from_unit, to_unit : names in `UNITS`, in any usual spelling, such as dBuV/m or W/m2
    freq_mhz : frequency, MHz; needed between a field and a power
    gain_dbi : the receiving antenna's gain, dBi
    cable_loss_db : loss between that antenna and the receiver, dB

    Returns
    -------
    array : the values in `to_unit`
    """
    source, target = unit_named(from_unit), unit_named(to_unit)
    level = source.to_db((positive if source.per_decade else finite)(f"a value in {source.name}", value))
    if source.is_field != target.is_field:
        if freq_mhz is None:
            raise InputError(f"converting {source.name} to {target.name} needs a frequency (--freq-mhz)")
        chain_db = finite("gain_dbi", gain_dbi) - finite("cable_loss_db", cable_loss_db)
        power_over_field_db = field_to_power_dbm(chain_db, positive("freq_mhz", freq_mhz))
        level = level + (power_over_field_db if source.is_field else -power_over_field_db)
    return finite(f"the value in {target.name}", target.from_db(level))
