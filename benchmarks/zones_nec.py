"""The field round a site against a full-wave model of seven more wire antennas.

python benchmarks/zones_nec.py     (needs the program nec2c, which fieldfit itself never uses)

Each antenna's data sheet is read off its simulated far field. From that alone, fieldfit predicts the power
density at seeded points from 0.3 to 20 m away, which is compared with E²/377 where that is over 1 % of the limit.
The slant and the narrow ones are no independent test: the floor along the axis and the side lobes were set on them.
"""

import re
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import harness
import numpy as np

from fieldfit.exposure import Site, limits_named
from fieldfit.exposure.zone.site_field import SiteField

POWER_W, POINTS, HEIGHT_M = 100, 3000, 50


@dataclass(frozen=True)
class Wires:
    """Columns of dipoles before a reflector of upright wires. Sizes are in wavelengths; no reflector is an omni."""

    freq_mhz: float
    dipoles: int
    spacing: float
    tilt_deg: float
    reflector: float = 0
    slant_deg: float = 0
    edge_feed: float = 1
    columns: tuple[float, ...] = (0,)
    cross_wires: bool = False


ANTENNAS = {
    "700 MHz, 4 dipoles, wide, 10° tilt": Wires(700, 4, 0.8, 10, reflector=0.6),
    "2600 MHz, 12 dipoles, tapered, 2° tilt": Wires(2600, 12, 0.85, 2, reflector=1.0, edge_feed=0.5),
    "2100 MHz, 7 slant dipoles, 6° tilt": Wires(2100, 7, 0.8, 6, 1.0, 45, 0.7, cross_wires=True),
    "the same, with a reflector that lets half through": Wires(2100, 7, 0.8, 6, 1.0, 45, 0.7),
    "1800 MHz, two columns of 6, narrow": Wires(1800, 6, 0.8, 3, reflector=1.6, columns=(-0.35, 0.35)),
    "3500 MHz, four columns of 6, narrow": Wires(3500, 6, 0.7, 6, 2.2, columns=(-0.75, -0.25, 0.25, 0.75)),
    "450 MHz omni, 4 dipoles, 5° tilt": Wires(450, 4, 0.8, 5),
}


def deck(wires: Wires, points_m: np.ndarray) -> str:
    wavelength, length = 299.79 / wires.freq_mhz, wires.dipoles * wires.spacing
    heights = (np.arange(wires.dipoles) - (wires.dipoles - 1) / 2) * wires.spacing
    half = 0.23 * np.array([0, np.sin(np.radians(wires.slant_deg)), np.cos(np.radians(wires.slant_deg))])
    middles = [np.array([0, y, z]) for y in wires.columns for z in heights]
    lines = [(9, *(middle - half), *(middle + half), 0.004) for middle in middles]
    if wires.reflector:
        across = np.linspace(-0.5, 0.5, round(wires.reflector / 0.1) + 1) * wires.reflector
        lines += [(round(8 * length), -0.25, y, -length / 2, -0.25, y, length / 2, 0.015) for y in across]
    if wires.cross_wires:
        rungs = np.linspace(-0.5, 0.5, round(length / 0.1) + 1) * length
        lines += [
            (round(8 * wires.reflector), -0.29, across[0], z, -0.29, across[-1], z, 0.015) for z in rungs
        ]
    cards = ["CE"]
    for tag, (segments, *sizes) in enumerate(lines, 1):
        cards.append(f"GW {tag} {segments} " + " ".join(f"{size * wavelength:.5f}" for size in sizes))
    cards += ["GE 0", f"FR 0 1 0 0 {wires.freq_mhz} 0"]
    for tag, (_, _, z) in enumerate(middles, 1):
        taper = wires.edge_feed + (1 - wires.edge_feed) * np.cos(np.pi / 2 * z / heights[-1])
        volts = taper * np.exp(2j * np.pi * z * np.sin(np.radians(wires.tilt_deg)))
        cards.append(f"EX 0 {tag} 5 0 {volts.real:.5f} {volts.imag:.5f}")
    cards += ["RP 0 721 1 1000 0 0 0.25 0", f"RP 0 1 361 1000 {90 + wires.tilt_deg} -180 0 1"]
    cards += [f"NE 0 1 1 1 {x:.4f} {y:.4f} {z:.4f} 0 0 0" for x, y, z in points_m]
    return "\n".join([*cards, "EN", ""])


def simulate(wires: Wires, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The vertical and horizontal gains in dBi, and the power density at the points."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text(deck(wires, points_m))
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        text = Path(folder, "out").read_text()
    far, *near = text[text.index("RADIATION PATTERNS") :].split("NEAR ELECTRIC FIELDS")
    gains = np.array(re.findall(r"^(?: +-?\d+\.\d+){4} +(-?\d+\.\d+) ", far, re.M), float)
    rows = np.array([re.search(r"^(?: +-?\d\S*){9}", part, re.M)[0].split() for part in near], float)
    radiated_w = float(re.search(r"RADIATED POWER *= *(\S+)", text)[1])
    return gains[:721], gains[721:], (rows[:, 3::2] ** 2).sum(axis=1) / 2 / 376.73 * POWER_W / radiated_w


def main() -> None:
    targets, random = harness.Targets(), np.random.default_rng(1)
    for name, wires in ANTENNAS.items():
        length_m = wires.dipoles * wires.spacing * 299.79 / wires.freq_mhz
        # From a point on the antenna's axis, in any direction, and kept if 0.3 m clear of the axis.
        towards = random.normal(size=(POINTS, 3)) * [1, 1, 0.6]
        points_m = towards / np.linalg.norm(towards, axis=1)[:, None] * np.geomspace(0.3, 20, POINTS)[:, None]
        points_m[:, 2] += random.uniform(-0.5, 0.5, POINTS) * length_m
        beyond_m = np.maximum(np.abs(points_m[:, 2]) - length_m / 2, 0)
        points_m = points_m[np.hypot(np.hypot(*points_m.T[:2]), beyond_m) >= 0.3]
        upright_dbi, across_dbi, true_w_m2 = simulate(wires, points_m)
        system = {
            "freq_mhz": wires.freq_mhz,
            "power_w": POWER_W,
            "gain_dbi": upright_dbi.max(),
            "antenna_length_m": length_m,
            "h_beamwidth_deg": min(np.sum(across_dbi >= across_dbi.max() - 3), 360),
            "v_beamwidth_deg": np.sum(upright_dbi >= upright_dbi.max() - 3) * 0.25,
            "front_to_back_db": across_dbi[180] - across_dbi[0],
            "electrical_tilt_deg": wires.tilt_deg,
        }
        placed = {"mechanical_tilt_deg": 0, "azimuth_deg": 90, "centre_height_m": HEIGHT_M}
        field = SiteField.of(Site(systems=[system | placed]), {})
        ours_w_m2 = field.densities_w_m2(np.add(points_m, [0, 0, HEIGHT_M]), summed=True)[:, 0]
        counted = true_w_m2 > 0.01 * limits_named().power_density_w_m2(wires.freq_mhz)
        over_db = 10 * np.log10(ours_w_m2 / true_w_m2)[counted]
        print(
            f"{name}: {counted.sum()} points;",
            ", ".join(f"{k} {v:.4g}" for k, v in list(system.items())[2:-1]),
        )
        targets.at_most("points under-predicted, %", 100 * np.mean(over_db < 0), 2)
        targets.at_most("worst under-prediction, dB", max(-over_db.min(), 0), 1)
        targets.at_most("median over-prediction, dB", np.median(over_db), 8)
    targets.finish()


if __name__ == "__main__":
    main()
