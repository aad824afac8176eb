"""Findings, tilts and new sites on seeded networks with a known truth, and the speed of `place`.

    python benchmarks/optimisation.py [--seeds N] [--first N]

Each network of 48 cells is logged in turn by a phone and by a scanner. It has an overshooting cell and a pair of
crossed sectors; each fault of PCI is then planted in its table. Exits 1 if a target is missed.
"""

import argparse
import json
import sys
import tempfile
import warnings
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import harness
import numpy as np
import pandas as pd
from scipy.special import ndtr

import fieldfit
from fieldfit.coverage.maps import CoverageSettings
from fieldfit.coverage.optimisation.ground import carrier_grounds
from fieldfit.coverage.optimisation.pci import pci_findings

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from synthetic_networks import Network, degrees

PCI_FAULTS = ("pci-collision", "pci-confusion", "pci-mod3")
KINDS = ("overshoot", "swapped-sectors", *PCI_FAULTS)


def truly_overshoots(network):
    """Whether the raised cell serves half a usual cell's area beyond two nearer sites."""
    at = network.anywhere(3000)
    server, distance_m = network.levels(at).argmax(axis=1), np.abs(at[:, None] - network.masts)
    own, sites_m = network.extra_db.argmax(), np.sort(distance_m[:, ::3])
    is_far = distance_m[:, own] > np.maximum(1.5 * sites_m[:, 0], sites_m[:, 1])
    return np.sum(is_far & (server == own)) >= np.median(np.bincount(server)) / 2


def findings(network, result, scores):
    review = fieldfit.review_network(result.model, result.points, result.notices)
    named = {(own.kind, own.subject) for own in result.notices}
    named |= {(own.kind, own.cell_id) for own in review.findings}
    for kind, cells in network.faulty.items():
        is_weak = kind == "overshoot" and not truly_overshoots(network)
        scores["weak overshoot" if is_weak else kind].append(any((kind, cell) in named for cell in cells))
    sound = set(network.cells.cell_id).difference(*network.faulty.values())
    scores["sound cells"] += [any((kind, cell) in named for kind in KINDS) for cell in sound]
    if review.tilts:
        at, tilts = network.anywhere(5000), {own.cell_id: own.tilt_deg for own in review.tilts}
        after = network.truth.assign(tilt_deg=network.truth.cell_id.map(tilts).fillna(network.truth.tilt_deg))
        gain_db = network.sinr_db(network.levels(at, after)) - network.sinr_db(network.levels(at))
        scores["tilts"].append(gain_db.mean())
    (ground,) = carrier_grounds(result.model, result.points)
    for kind in PCI_FAULTS:
        network.plant(kind)
        pci = ground.cells.cell_id.map(network.cells.set_index("cell_id").pci)
        found = pci_findings(replace(ground, cells=ground.cells.assign(pci=pci)))
        scores[kind].append(any((own.kind, set(own.cells)) == (kind, network.faulty[kind]) for own in found))
        network.cells["pci"] = network.truth.pci


def area_file(network, folder):
    """The network and a strip of one site's spacing to its east."""
    size = network.size + network.spacing_m
    corners = degrees(np.array([0, size.real, size, 1j * size.imag, 0]))
    ring = np.c_[corners["lon"], corners["lat"]].tolist()
    (folder / "area.geojson").write_text(json.dumps({"type": "Polygon", "coordinates": [ring]}))
    return folder / "area.geojson", size


def first_choice(network, model, folder):
    """The true gain of the first of 30 candidates, over the best one's.

    No survey can show a new site's own shadowing. So this is given on average over that, and with one draw of it;
    then the latter for a choice that knows all else, and the share of the first ten ranges that hold the drawn gain.
    """
    area, size = area_file(network, folder)
    masts, at = (network.random.random((count, 2)) @ [size.real, 1j * size.imag] for count in (30, 6000))
    best_dbm = network.levels(at).max(axis=1)
    level_dbm = float(np.percentile(best_dbm, 25).round())
    pd.DataFrame({"name": [f"N{n}" for n in range(30)]} | degrees(masts)).to_csv(
        folder / "new.csv", index=False
    )
    placed = fieldfit.place_sites(
        model, area, candidates=folder / "new.csv", settings=CoverageSettings(level_dbm=level_dbm)
    )
    new = pd.DataFrame(
        {"azimuth_deg": [0.0, 120, 240] * 30, "height_m": placed.sites[0].height_m, "tilt_deg": 7.5}
    )
    rows, unit = [int(site.name[1:]) for site in placed.sites], placed.total / len(at)
    mean_dbm, drawn_dbm = (
        network.levels(at[best_dbm < level_dbm], new, masts.repeat(3), field)
        .reshape(-1, 30, 3)
        .max(axis=2)[:, rows]
        for field in (None, 100)
    )
    mean, drawn = (
        ndtr((mean_dbm - level_dbm) / (0.8 * network.sigma_db)).sum(axis=0),
        (drawn_dbm >= level_dbm).sum(axis=0),
    )
    held = np.mean(
        [site.low <= unit * own <= site.high for site, own in zip(placed.sites[:10], drawn, strict=False)]
    )
    return mean[0] / mean.max(), drawn[0] / drawn.max(), drawn[mean.argmax()] / drawn.max(), held


def speed(network, result, folder):
    area, size = area_file(network, folder)
    pd.DataFrame(degrees(network.random.random((1000, 2)) @ [size.real, 1j * size.imag])).to_csv(
        folder / "many.csv", index=False
    )
    given = (result.save(folder / "model.json")[0], "--area", area, "--level-dbm", -100)
    coverage = harness.fieldfit("coverage", *given)
    place = harness.fieldfit("place", *given, "--candidates", folder / "many.csv")
    print(f"coverage {coverage.seconds:.1f} s; place {place.seconds:.1f} s and {place.peak_mb:.0f} MB")
    return place.seconds / coverage.seconds


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first", type=int, default=200)
    options, scores, targets = parser.parse_args(), defaultdict(list), harness.Targets()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(options.first, options.first + options.seeds):
            network = Network(seed, "overshoot", "swapped-sectors")
            drive = network.drive(heard=[1, 6][seed % 2]).drop(columns="sinr_db")
            result = fieldfit.tune(drive, network.cells, folds=2, models=["cost231-hata"])
            findings(network, result, scores)
            scores["place"].append(first_choice(network, result.model, Path(folder)))
            print(
                seed,
                {name: np.round(np.float64(values[-1]), 2).tolist() for name, values in scores.items()},
                flush=True,
            )
        ratio = speed(network, result, Path(folder))
    weak = scores["weak overshoot"]
    print(f"{len(weak)} raised cells hardly overshoot in truth, and are scored apart: {sum(weak)} are found")
    for kind in KINDS:
        targets.at_most(f"share missed of {kind}", 1 - np.mean(scores[kind]), 0.1)
    targets.at_most("share of sound cells with such a finding", np.mean(scores["sound cells"]), 0.02)
    print(
        f"Tilts for {len(scores['tilts'])} networks raise their true SINR by {np.mean(scores['tilts']):.2f} dB"
    )
    targets.at_most("share of those where it falls", np.mean(np.array(scores["tilts"]) <= 0), 0)
    share, drawn, ideal, held = np.mean(scores["place"], axis=0)
    print(
        f"With its own shadowing drawn, the first choice has {drawn:.0%} of the best gain, an ideal one {ideal:.0%}"
    )
    print(f"The ranges of the first ten candidates hold {held:.0%} of their true gains")
    targets.at_most("share of the best gain that the first choice lacks", 1 - share, 0.1)
    targets.at_most("time of 1,000 candidates over that of coverage", ratio, 20)
    targets.finish()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    main()
