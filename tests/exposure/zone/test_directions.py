"""A zone never shrinks with less known about it."""

import numpy as np
import pytest

from fieldfit.antenna import Pattern
from fieldfit.exposure import Site, exclusion_zone
from fieldfit.readers import read_pattern

SIZES = ("front", "side", "back", "top", "bottom", "reach", "drop", "beam_height", "min_height")
# Each beamwidth is measured from its pattern's file, and each length is an ordinary one for it.
KATHREIN = {
    "freq_mhz": 1855,
    "gain_dbi": 17.5,
    "antenna_length_m": 1.314,
    "h_beamwidth_deg": 67,
    "v_beamwidth_deg": 6.6,
}
REAL = {f"kathrein_742215/742215_1855_X_CO_P45_0{tilt}T.msi": KATHREIN for tilt in (2, 4, 6)} | {
    "B800A065-18-4E.pln": {
        "freq_mhz": 851,
        "gain_dbi": 15.75,
        "antenna_length_m": 1.8,
        "h_beamwidth_deg": 66.6,
        "v_beamwidth_deg": 12.1,
    },
    "anonymous.msi": {
        "freq_mhz": 2450,
        "gain_dbi": 9.84,
        "antenna_length_m": 0.12,
        "h_beamwidth_deg": 360,
        "v_beamwidth_deg": 60,
    },
}


def sizes(systems, patterns=None, **site):
    found = exclusion_zone(Site(systems=systems, **site), None, patterns)
    return np.array([getattr(found, f"{name}_m") for name in SIZES])


def forget(random, system, others=(), **site):
    """Drop each optional key alone, and then all of them one after another."""
    keys = [key for key in system if key not in ("freq_mhz", "power_w", "gain_dbi")]
    known = sizes([system, *others], **site)
    left, last = dict(system), known
    for key in random.permutation(keys):
        alone = sizes([{name: system[name] for name in system if name != key}, *others], **site)
        del left[key]
        less = sizes([left, *others], **site)
        assert not list(np.compress(alone < known * 0.999, SIZES)), key
        assert not list(np.compress(less < last * 0.999, SIZES)), (key, left)
        last = less


def ordinary(random):
    freq_mhz, wavelengths = 10 ** random.uniform(2, 3.6), random.uniform(1, 10)
    system = {"freq_mhz": freq_mhz, "power_w": 10 ** random.uniform(-1, 3), "feeder_loss_db": 2}
    across_deg = random.choice([33, 65, 90, 360])
    system |= {
        "gain_dbi": 10 * np.log10(30_000 / across_deg / (55 / wavelengths)),
        "duty": random.uniform(0.1, 1),
    }
    system |= {"antenna_length_m": wavelengths * 299.8 / freq_mhz, "tilt_deg": random.uniform(0, 12)}
    system |= {"h_beamwidth_deg": across_deg, "v_beamwidth_deg": 51 / wavelengths}
    # An attenuation that is stated agrees with the beamwidth beside it.
    stated = {"top_db": 20, "bottom_db": 20} | (
        {"side_db": 7, "back_db": 28} if across_deg in (65, 90) else {}
    )
    return system | {key: value for key, value in stated.items() if random.random() < 0.5}


@pytest.mark.parametrize("seed", range(4))
def test_dropping_a_key_never_shrinks_a_zone(seed):
    random = np.random.default_rng(seed)
    standard, rule = (
        ["icnirp1998", "icnirp2020", "fcc"][seed % 3],
        ["far-field", "cylindrical"][seed == 2],
    )
    forget(random, ordinary(random), [ordinary(random)] * (seed % 2), standard=standard, rule=rule)


@pytest.mark.parametrize("name", REAL)
def test_dropping_a_real_pattern_never_shrinks_a_zone(shared, name):
    pattern, random = read_pattern(shared / "formats/antenna_msi" / name), np.random.default_rng(1)
    system = REAL[name] | {"power_w": 400, "pattern": name, "tilt_deg": pattern.electrical_tilt_deg}
    forget(random, system, patterns={name: pattern})


@pytest.mark.parametrize(
    ("stated", "said"), [({}, True), ({"elements": 8}, False), ({"power_w": 400}, False)]
)
def test_an_assumed_array_that_shortens_the_zone_is_said(stated, said):
    system = {"freq_mhz": 935, "power_w": 25, "gain_dbi": 17.5, "antenna_length_m": 1.977} | stated
    assert ("elements is not given" in " ".join(exclusion_zone(Site(systems=[system])).warnings)) == said


def test_a_pattern_files_notes_and_the_reach_of_bursts_are_said():
    pattern = Pattern("p", (0,) * 360, (0,) * 360, notes=("The file turns it by 90°.",))
    radar = {"freq_mhz": 2800, "power_w": 160 * np.pi * 100, "gain_dbi": 0, "duty": 0.01, "pattern": "p.az"}
    said = " ".join(
        exclusion_zone(Site(systems=[radar], standard="icnirp2020"), None, {"p.az": pattern}).warnings
    )
    assert "p.az: The file turns it by 90°." in said
    assert "as far as 10.0" in said
