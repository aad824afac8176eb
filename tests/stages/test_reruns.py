import errno
import json
import os
import subprocess
import sys

import pandas as pd
import pytest

from fieldfit import InputError, compare_runs, output, run
from fieldfit.project.store import Store
from fieldfit.readers.job import Job
from fieldfit.stages.ingest import stage as ingest
from synthetic import HATA_ONLY, LINES, drive, network, project

CELLS, QUICK = network(), LINES + HATA_ONLY
# Runs a project, and dies without any clean-up at the first rename of a file whose name has some text.
KILLER = """
import os, sys, fieldfit
rename = os.replace
os.replace = lambda old, new: os._exit(9) if sys.argv[2] in str(new) else rename(old, new)
fieldfit.run(sys.argv[1])
"""


def readings(k_db, seed=0):
    return drive(CELLS, 40, seed=seed).eval(f"path_loss_db = path_loss_db + {k_db}")


def by_distance(k_db, seed=0):
    """Without positions a report has no maps to draw, and is quick."""
    return readings(k_db, seed).drop(columns=["lat", "lon"]).rename(columns={"true_m": "distance_m"})


def k_of(result):
    return pytest.approx(result.best["coefficients"]["k_db"], abs=1e-4)


def reports(folder):
    return {file.name: file.read_bytes() for file in (folder / "reports").glob("[!.]*.*")}


@pytest.fixture
def folder(tmp_path):
    return project(tmp_path / "site", CELLS, QUICK, first=readings(5))


def test_only_what_changed_is_done_again(folder, monkeypatch):
    assert run(folder, until="calibrate").stages_run == ("ingest", "prepare", "calibrate")
    os.utime(folder / "raw/first.csv")
    assert run(folder, until="calibrate").stages_run == ()
    read, original = [], ingest.ingest_files
    monkeypatch.setattr(
        ingest, "ingest_files", lambda *args: read.extend(dict(args[1]).values()) or original(*args)
    )
    assert run(project(folder, settings=QUICK, second=readings(5, 1)), until="calibrate").rows_read == 80
    assert read == ["second.csv"]
    assert run(project(folder, settings=QUICK + "calibration.folds = 3"), until="calibrate").stages_run == (
        "calibrate",
    )


def test_no_change_leaves_a_stale_result(folder):
    assert k_of(run(folder, until="calibrate")) == 5
    file = folder / "raw/first.csv"
    before = file.stat()
    file.write_text(readings(6).drop(columns="true_m").to_csv(index=False).ljust(before.st_size, "\n"))
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert k_of(run(folder, until="calibrate")) == 6
    project(folder, settings=QUICK, second=readings(9, 1))
    file.unlink()
    assert k_of(run(folder, until="calibrate")) == 9
    assert set(pd.read_parquet(folder / "processed/readings").file) == {"second.csv"}
    assert k_of(run(project(folder, CELLS.assign(freq_mhz=1900), QUICK), until="calibrate")) == 9 - 0.7939
    (folder / "processed/points.parquet").write_bytes(b"damaged")
    assert run(folder, until="calibrate").stages_run == ("prepare", "calibrate")


def test_maps_of_an_earlier_model_are_pointed_out(folder, cli):
    def warned():
        return any("reports/coverage/" in warning for warning in run(folder).warnings)

    assert not warned()
    cli("coverage", folder, "--eirp-dbm", "60", "--resolution-m", "500")
    assert not warned()
    project(folder, settings=QUICK, second=readings(9, 1))
    assert warned()


def test_a_changed_pattern_or_antenna_table_is_noticed(tmp_path):
    def pattern(loss_db):
        cuts = [
            f"{cut} 360\n"
            + "".join(f"{a} {loss_db if cut == 'VERTICAL' and a != 300 else 0}\n" for a in range(360))
            for cut in ("HORIZONTAL", "VERTICAL")
        ]
        (tmp_path / "raw/p.msi").write_text("NAME p\nGAIN 10 dBi\n" + "".join(cuts))

    levels = readings(5).eval("level_dbm = 60 - path_loss_db").drop(columns="path_loss_db")
    project(
        tmp_path,
        CELLS.assign(pattern="p.msi", eirp_dbm=60),
        QUICK + 'input.antenna_table = "rx.csv"',
        log=levels,
    )
    for loss_db, gain_dbi in ((1, 0), (3, 0), (3, 2)):
        pattern(loss_db)
        (tmp_path / "rx.csv").write_text(f"freq_mhz,gain_dbi\n1000,{gain_dbi}\n2000,{gain_dbi}\n")
        assert k_of(run(tmp_path, until="calibrate")) == 5 - loss_db + gain_dbi


def test_a_kill_at_any_stage_leaves_the_report_whole_and_the_next_run_clean(folder, tmp_path):
    run(project(folder, settings=QUICK, first=by_distance(5)))
    good = reports(folder)
    project(folder, settings=QUICK, second=by_distance(8, 1))
    for moment in ("readings", "ingest.json", "points.parquet", "tuned_model.json", "comparison.csv"):
        assert subprocess.run([sys.executable, "-c", KILLER, folder, moment]).returncode == 9
        assert reports(folder) == good
    clean = project(tmp_path / "clean/site", CELLS, QUICK, first=by_distance(5), second=by_distance(8, 1))
    assert run(folder).summary == run(clean).summary
    assert reports(folder)["index.html"] == reports(clean)["index.html"]
    assert not [*folder.rglob("*.partial"), *folder.rglob(".staging*")]

    changes = compare_runs(folder)
    assert [(c.before, c.after) for c in changes.figures if c.name == "rows read"] == [(40, 80)]
    assert [change.name for change in changes.files] == ["second.csv"]


def test_a_full_disk_leaves_the_report_whole(folder, monkeypatch, cli):
    run(project(folder, settings=QUICK, first=by_distance(5)))
    good, rename = reports(folder), os.replace
    project(folder, settings=QUICK, first=by_distance(8))
    for moment in ("readings", "points.parquet", "tuned_model.json", "index.html", "summary.json", "history"):

        def full(old, new, moment=moment):
            if moment in str(new):
                raise OSError(errno.ENOSPC, "No space left on device", str(new))
            rename(old, new)

        with monkeypatch.context() as patch:
            patch.setattr(output.os, "replace", full)
            outcome = cli("run", folder)
        assert outcome.status == 2 and "No space left" in outcome.err and reports(folder) == good
    assert k_of(run(folder)) == 8


def test_a_second_run_is_refused(folder, cli):
    with Store(folder).locked():
        outcome = cli("run", folder)
    assert outcome.status == 2 and "another fieldfit run" in outcome.err


def test_newer_stored_formats_are_refused_by_name(folder):
    run(folder, until="ingest")
    (folder / "processed/manifest.json").write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match=r"manifest\.json: format_version 2 is newer"):
        run(folder)
    with pytest.raises(InputError, match=r"fieldfit\.toml: format_version 3 is newer"):
        run(project(folder, settings="format_version = 3\n[future]\nx = 1"))


def test_later_stages_take_the_cells_and_antennas_from_ingest(tmp_path, monkeypatch):
    levels = readings(5).eval("level_dbm = 62 - path_loss_db").drop(columns="path_loss_db")
    table = "freq_mhz,gain_dbi\n1000,2\n2000,2\n"
    project(
        tmp_path, CELLS.assign(eirp_dbm=60), QUICK + 'input.antenna_table = "rx.csv"', log=levels, rx=table
    )
    run(tmp_path, until="ingest")
    monkeypatch.setattr(Job, "__init__", lambda *_: pytest.fail("a file was parsed after ingest"))
    assert k_of(run(tmp_path, until="calibrate")) == 5


def test_a_damaged_record_is_made_again(folder):
    run(folder, until="prepare")
    file = folder / "processed/prepare.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"points": "many"}))
    again = run(folder, until="prepare")
    assert again.stages_run == ("prepare",) and again.points == 40
