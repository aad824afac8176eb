"""False and true azimuth findings on synthetic networks, as a scanner, a phone and a lossy link log them."""

import numpy as np
import pandas as pd
import pytest

from fieldfit.calibration.diagnostics.findings import diagnose
from fieldfit.calibration.formula import Formula
from fieldfit.calibration.full import fit_full
from fieldfit.calibration.settings import CalibrationSettings
from fieldfit.geo import LocalPlane
from fieldfit.points.paths import Network
from fieldfit.propagation import ModelOptions
from synthetic import GEOD, cost231, network, sector, shadowing

UNSTATED = ["site_id", "pattern", "h_beamwidth_deg", "v_beamwidth_deg", "tilt_deg", "mechanical_tilt_deg"]


def logged(seed, log, turned=(), site_db=6, range_m=250, fill=1.0):
    """Nine sites of three sectors. Shadowing is partly common, partly each site's, and reaches far."""
    random = np.random.default_rng(seed)
    cells = network(9, (0, 120, 240), **dict.fromkeys(UNSTATED, np.nan))
    cells["azimuth_deg"] = (cells.azimuth_deg + np.repeat(random.uniform(0, 120, 9), 3)) % 360
    lat, lon = random.uniform(47.994, 48.03, 2500), random.uniform(10.991, 11.045, 2500)
    common = shadowing(lat, lon, 4, 100, 100 * seed)
    of_site = [shadowing(lat, lon, site_db, range_m, 100 * seed + 1 + site) for site in range(9)]
    parts = []
    for cell in cells.itertuples():
        bearing, _, distance = GEOD.inv(np.full(2500, cell.lon), np.full(2500, cell.lat), lon, lat)
        loss = (
            cost231(distance) + fill * sector(bearing - cell.azimuth_deg) + common + of_site[cell.Index // 3]
        )
        loss += random.normal(0, 2) + random.normal(0, 3, 2500)
        part = pd.DataFrame({"cell": cell.Index, "lat": lat, "lon": lon, "path_loss_db": loss})
        parts.append(part[(distance > 50) & (distance < 1500)])
    points = pd.concat(parts)
    if log == "serving":
        points = points.sort_values("path_loss_db").groupby(level=0).head(1)
    elif log == "lost":
        points = points[points.path_loss_db < 140 + random.normal(0, 1, len(points))]
    truth = cells.azimuth_deg.copy()
    cells.loc[list(turned), "azimuth_deg"] += 90
    cells = Network(cells, LocalPlane(48.01, 11.02))
    paths = cells.paths(
        points.assign(weakest_db=points.path_loss_db, reference_dbm=np.nan, assumed_power=False, group="all")
    )
    fit = fit_full(paths, Formula("cost231-hata", "none", ModelOptions()), CalibrationSettings())
    findings, _ = diagnose(cells, paths, fit.formula, fit)
    found = {
        f.subject: f.value for f in findings if f.kind in ("azimuth", "swapped-sectors", "serves-elsewhere")
    }
    return found, truth.set_axis(cells.cells.cell_id)


@pytest.mark.parametrize(("log", "least_found"), [("all", 0.9), ("serving", 0.75), ("lost", 0.75)])
def test_few_sound_cells_are_accused_and_turned_beams_are_found(log, least_found):
    false, misses_deg, seeds, turned = 0, [], range(50, 54), [1, 12, 23]
    for seed in seeds:
        harsh = {"site_db": 8, "range_m": 500, "fill": 0.7} if seed % 2 else {}
        found, truth = logged(seed, log, turned, **harsh)
        wrong = truth.index[turned]
        false += len(set(found) - set(wrong))
        misses_deg += [abs((found[name] - truth[name] + 180) % 360 - 180) for name in wrong if name in found]
    assert false <= 0.02 * 24 * len(seeds)
    assert len(misses_deg) >= least_found * len(turned) * len(seeds) and np.median(misses_deg) < 20


def test_antennas_that_show_no_beam_are_not_called_turned():
    assert logged(50, "all", site_db=2, fill=0)[0] == {}
