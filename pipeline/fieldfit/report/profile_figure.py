"""A path's profile with its first Fresnel zone and its edges."""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from fieldfit.errors import InputError
from fieldfit.output import replacing
from fieldfit.propagation import PathLoss, Profile
from fieldfit.propagation.profile import bulge_m
from fieldfit.report import style
from fieldfit.units import wavelength_m

_FORMATS = ("png", "svg", "pdf")


def profile_figure(profile: Profile, result: PathLoss) -> Figure:
    found = result.over_profile
    if found is None:
        raise InputError("this loss was not computed over a profile")
    figure, axes = style.new_axes("Distance (km)", "Height above sea level + Earth's bulge (m)")
    x_km, length_km = profile.distance_km, result.distance_km
    ground_m = profile.ground_m + bulge_m(profile, found.earth_radius_km)
    ends_km, tips_m = [0, length_km], ground_m[[0, -1]] + [result.tx_height_m, result.rx_height_m]

    along_km = length_km * (1 - np.cos(np.linspace(0, np.pi, 200))) / 2
    ray_m = np.interp(along_km, ends_km, tips_m)
    radius_m = np.sqrt(wavelength_m(result.freq_mhz) * 1000 * along_km * (1 - along_km / length_km))
    floor_m = min(ground_m.min(), (ray_m - radius_m).min())
    floor_m -= 0.06 * (max(ground_m.max(), tips_m.max()) - floor_m)
    axes.fill_between(x_km, floor_m, ground_m, color="#d8cfc0", edgecolor="#7d6f58", label="Ground")
    if profile.clutter_m.any():
        axes.fill_between(
            x_km, ground_m, ground_m + profile.clutter_m, color=style.GREEN, lw=0, label="Clutter"
        )
    zone_m = (ray_m - radius_m, ray_m + radius_m)
    axes.fill_between(along_km, *zone_m, color=style.SKY, alpha=0.35, lw=0, label="First Fresnel zone")
    axes.plot(ends_km, tips_m, "--", color=style.BLUE, label="Direct ray")
    axes.vlines(ends_km, ground_m[[0, -1]], tips_m, color=style.INK, lw=2)

    edges = [edge for edge in found.edges if edge.loss_db or len(found.edges) == 1]
    at_km = [edge.distance_km for edge in edges]
    tops_m = np.interp(at_km, ends_km, tips_m) + np.array([edge.height_m for edge in edges])
    if not found.line_of_sight:
        axes.plot([0, *at_km, length_km], [tips_m[0], *tops_m, tips_m[1]], color=style.RED, lw=1)
    axes.plot(at_km, tops_m, "v", color=style.RED, label="Edges")
    for number, (edge, top_m) in enumerate(zip(edges, tops_m, strict=True)):
        label, lift = f"ν {edge.nu:.2f}, {edge.loss_db:.1f} dB", 8 + 11 * (number % 3)
        side = (
            "left"
            if edge.distance_km < 0.1 * length_km
            else "right"
            if edge.distance_km > 0.9 * length_km
            else "center"
        )
        axes.annotate(
            label, (edge.distance_km, top_m), (0, lift), textcoords="offset points", ha=side, size=8
        )
    axes.margins(x=0.01, y=0.16)
    axes.set_ylim(bottom=floor_m)
    axes.set_title(
        f"{result.model} at {result.freq_mhz:g} MHz: {result.loss_db:.1f} dB; "
        f"diffraction {found.diffraction_db:.1f} dB",
        loc="left",
    )
    figure.legend(loc="outside lower center", ncols=5, frameon=False)
    return figure


def write_profile(path: Path, profile: Profile, result: PathLoss) -> None:
    """Draw the profile into a file, in the format that its name ends with."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        raise InputError("the plot's name must end in .png, .svg or .pdf", path)
    with replacing(path) as scratch:
        profile_figure(profile, result).savefig(scratch, format=kind, dpi=130)
