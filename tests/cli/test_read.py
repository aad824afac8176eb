import os
import shlex


def test_readings_go_to_stdout_and_reasons_to_stderr(cli, tmp_path):
    path = tmp_path / "drive.csv"
    path.write_text("EARFCN;RSRP;Route;Time;Point\n6300;-80,5;=1+1;22.05.2026 10:00;007\n6300;-999;A;;8\n")
    outcome = cli("read", path)
    assert outcome.out == (
        "point_id,time,freq_mhz,route,level_dbm,channel,measurand,quantity,technology\n"
        "007,2026-05-22T10:00:00,806,'=1+1,-80.5,6300,RSRP,rsrp,LTE\n"
    )
    assert "2 read, 1 accepted, 1 rejected" in outcome.err and "line 3: sentinel" in outcome.err


def test_columns_by_position_and_what_became_of_each(cli, tmp_path):
    (tmp_path / "a.csv").write_text("48.1,11.5,520,-85\n48.2,11.5,520,-86\n")
    outcome = cli(
        "read", tmp_path / "a.csv", "--column", "lat=1", "--column", "lon=2", "--column", "level_dbm=4"
    )
    assert outcome.out == "lat,lon,level_dbm\n48.1,11.5,-85\n48.2,11.5,-86\n"
    assert "'column 4' as level_dbm" in outcome.err and "not used: 'column 3'" in outcome.err


def test_its_own_output_reads_the_same(cli, root, tmp_path):
    for name in ("narda_spectrum.csv", "aaronia_rtsa.json", "craxiom_lte.csv", "narda_services.csv"):
        first = cli("read", root / "tests/readers/samples" / name).out
        (tmp_path / "again.csv").write_text(first, encoding="utf-8")
        assert first.count("\n") > 2 and cli("read", tmp_path / "again.csv").out == first


def test_flags_win_over_the_settings_file(cli, tmp_path):
    (tmp_path / "a.csv").write_text("dist,PLreal\n2,120\n")
    settings = tmp_path / "fieldfit.toml"
    settings.write_text(
        '[[input.files]]\nmatch = "a.csv"\ndistance_unit = "m"\ncolumns.path_loss_db = "PLreal"\n'
    )
    assert cli("read", tmp_path / "a.csv", "--settings", settings).out.endswith("\n2,120\n")
    assert cli("read", tmp_path / "a.csv", "--settings", settings, "--distance-unit", "km").out.endswith(
        "\n2000,120\n"
    )


def test_no_measurement_and_no_file_end_with_status_2(cli, tmp_path):
    (tmp_path / "report.pdf").write_text("%PDF-1.4")
    outcome = cli("read", tmp_path / "report.pdf")
    assert (outcome.status, outcome.out) == (2, "") and "not a measurement" in outcome.err
    assert cli("read", tmp_path / "absent.csv").status == 2


def test_it_says_what_the_levels_are_and_what_it_assumed(cli, tmp_path):
    (tmp_path / "a.csv").write_text("act,signal,accuracy\nLTE,-80,5\nGSM,-70,5\n")
    told, _, assumed = cli("read", tmp_path / "a.csv").err.partition("assumed")
    assert "'accuracy' as accuracy_m: how far off the position may be" in told
    assert "LTE RSRP, the power of one resource element (1 reading)" in told and "GSM RxLev" in told
    assert "'signal' was read as a phone reports it" in assumed


def test_the_next_command_can_be_pasted(cli, tmp_path):
    command = cli("init", tmp_path / "a b").err.partition("Next: ")[2]
    assert [word.strip('"') for word in shlex.split(command, posix=os.name != "nt")][2:] == [
        str(tmp_path / "a b")
    ]
