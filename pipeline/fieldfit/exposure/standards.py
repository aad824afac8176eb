"""The built-in standards. Frequencies are in MHz, and a level (a, b) is a·f^b."""

import re
from dataclasses import replace

from fieldfit.config import unknown_name
from fieldfit.errors import InputError
from fieldfit.exposure.limits import Limits, Row

_TOP = 300_000
_PER_GHZ = 1000**0.177

_1998_PUBLIC = (
    Row(0.1, 0.15, (87, 0), (5, 0)),
    Row(0.15, 1, (87, 0), (0.73, -1)),
    Row(1, 10, (87, -0.5), (0.73, -1)),
    Row(10, 400, (28, 0), (0.073, 0), (2, 0)),
    Row(400, 2000, (1.375, 0.5), (0.0037, 0.5), (1 / 200, 1)),
    Row(2000, _TOP, (61, 0), (0.16, 0), (10, 0)),
)
_1998_WORKERS = (
    Row(0.1, 1, (610, 0), (1.6, -1)),
    Row(1, 10, (610, -1), (1.6, -1)),
    Row(10, 400, (61, 0), (0.16, 0), (10, 0)),
    Row(400, 2000, (3, 0.5), (0.008, 0.5), (1 / 40, 1)),
    Row(2000, _TOP, (137, 0), (0.36, 0), (50, 0)),
)
_2020_PUBLIC = (
    Row(0.1, 30, (300, -0.7), (2.2, -1)),
    Row(30, 400, (27.7, 0), (0.073, 0), (2, 0)),
    _1998_PUBLIC[4],
    Row(2000, _TOP, s=(10, 0)),
)
_2020_WORKERS = (
    Row(0.1, 30, (660, -0.7), (4.9, -1)),
    Row(30, 400, (61, 0), (0.16, 0), (10, 0)),
    _1998_WORKERS[3],
    Row(2000, _TOP, s=(50, 0)),
)
_LOCAL_PUBLIC = (
    Row(0.1, 30, (671, -0.7), (4.9, -1)),
    Row(30, 400, (62, 0), (0.163, 0), (10, 0)),
    Row(400, 2000, (4.72, 0.43), (0.0123, 0.43), (0.058, 0.86)),
    Row(2000, 6000, s=(40, 0)),
    Row(6000, _TOP, s=(55 * _PER_GHZ, -0.177)),
    Row(_TOP, _TOP, s=(20, 0)),
)
_LOCAL_WORKERS = (
    Row(0.1, 30, (1504, -0.7), (10.8, -1)),
    Row(30, 400, (139, 0), (0.36, 0), (50, 0)),
    Row(400, 2000, (10.58, 0.43), (0.0274, 0.43), (0.29, 0.86)),
    Row(2000, 6000, s=(200, 0)),
    Row(6000, _TOP, s=(275 * _PER_GHZ, -0.177)),
    Row(_TOP, _TOP, s=(100, 0)),
)
_FCC_PUBLIC = (
    Row(0.3, 1.34, (614, 0), (1.63, 0), (1000, 0)),
    Row(1.34, 30, (824, -1), (2.19, -1), (1800, -2)),
    Row(30, 300, (27.5, 0), (0.073, 0), (2, 0)),
    Row(300, 1500, s=(1 / 150, 1)),
    Row(1500, 100_000, s=(10, 0)),
)
_FCC_WORKERS = (
    Row(0.3, 3, (614, 0), (1.63, 0), (1000, 0)),
    Row(3, 30, (1842, -1), (4.89, -1), (9000, -2)),
    Row(30, 300, (61.4, 0), (0.163, 0), (10, 0)),
    Row(300, 1500, s=(1 / 30, 1)),
    Row(1500, 100_000, s=(50, 0)),
)
# The source for this rule gives the two √f laws only. Above 2 GHz they are held, rounded down.
_TURKEY_TOTAL = (Row(400, 2000, (1.375, 0.5)), Row(2000, 60_000, (61, 0)))
_TURKEY_DEVICE = (Row(400, 2000, (0.341, 0.5)), Row(2000, 60_000, (15, 0)))


_SUPERSEDED = (
    "Turkey's rule of 2014 is superseded by a stricter one. Give the limits in force as a limit_table."
)
_HALF = (
    "These are only the local levels of ICNIRP 2020. The standard icnirp2020 applies the whole-body ones too."
)


def _icnirp_1998(rows: tuple[Row, ...], stimulation_v_m: float, stimulation_a_m: float) -> Limits:
    first = next(index for index, row in enumerate(rows) if row.fmin_mhz == 1)
    return Limits(
        "icnirp1998",
        "ICNIRP 1998",
        rows,
        shorter_above_10_ghz=True,
        stimulation_v_m=stimulation_v_m,
        stimulation_a_m=stimulation_a_m,
        heating_rows=(replace(rows[first], fmin_mhz=0.1), *rows[first + 1 :]),
        lower_peaks_below_10_mhz=True,
    )


def _icnirp_2020(
    rows: tuple[Row, ...], local_rows: tuple[Row, ...], stimulation_v_m: float, stimulation_a_m: float
) -> tuple[Limits, Limits]:
    """The whole standard, and its local levels alone."""
    whole = Limits(
        "icnirp2020",
        "ICNIRP 2020",
        rows,
        1800,
        stimulation_v_m=stimulation_v_m,
        stimulation_a_m=stimulation_a_m,
    )
    local = replace(
        whole,
        name="icnirp2020-local",
        title="ICNIRP 2020 local",
        rows=local_rows,
        averaging_s=360.0,
        whole_body=False,
        caveat=_HALF,
    )
    return replace(whole, local=local), local


_PER_DEVICE = Limits("turkey2014", "Turkey 2014 per device", _TURKEY_DEVICE)
_TURKEY = Limits(
    "turkey2014",
    "Turkey 2014",
    _TURKEY_TOTAL,
    per_source=_PER_DEVICE,
    sourced_to_mhz=2000,
    caveat=_SUPERSEDED,
)
_BY_POPULATION = {
    "public": (
        _icnirp_1998(_1998_PUBLIC, 87, 5),
        *_icnirp_2020(_2020_PUBLIC, _LOCAL_PUBLIC, 83, 21),
        Limits("fcc", "FCC 47 CFR 1.1310", _FCC_PUBLIC, 1800),
        _TURKEY,
    ),
    "occupational": (
        _icnirp_1998(_1998_WORKERS, 610, 24.4),
        *_icnirp_2020(_2020_WORKERS, _LOCAL_WORKERS, 170, 80),
        Limits("fcc", "FCC 47 CFR 1.1310", _FCC_WORKERS),
    ),
}
_SOURCES = {
    "icnirp1998": "ICNIRP's guidelines of 1998 for fields up to 300 GHz, reference levels",
    "icnirp2020": "ICNIRP's guidelines of 2020 for fields from 100 kHz to 300 GHz, reference levels",
    "fcc": "47 CFR 1.1310, limits for maximum permissible exposure",
    "turkey2014": "Turkey's rule as it stood in 2014",
}
STANDARDS = tuple(limits.name for limits in _BY_POPULATION["public"])


def standard_name(name: str) -> str:
    """The name of a standard from any spelling of it, such as `ICNIRP 2020 local`."""
    by_letters = {known.replace("-", ""): known for known in STANDARDS}
    letters = re.sub(r"[\s_-]", "", name.casefold())
    if letters not in by_letters:
        raise InputError(unknown_name("standard", name, STANDARDS))
    return by_letters[letters]


def limits_named(standard: str = "icnirp1998", population: str = "public") -> Limits:
    """The reference levels of a built-in standard.

    Parameters
    ----------
    standard : icnirp1998, icnirp2020, icnirp2020-local, fcc or turkey2014
    population : public or occupational

    Returns
    -------
    Limits : the levels in V/m, A/m and W/m², against frequency in MHz
    """
    name = standard_name(standard)
    if population not in _BY_POPULATION:
        raise InputError(unknown_name("population", population, _BY_POPULATION))
    for limits in _BY_POPULATION[population]:
        if limits.name == name:
            return replace(
                limits, title=f"{limits.title} ({population})", source=_SOURCES[name.partition("-")[0]]
            )
    raise InputError(f"{name} has no {population} limits")
