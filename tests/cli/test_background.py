import pytest

CROWD = ["background", "--active-per-m2", 0.1, "--mean-eirp-w", 0.0625, "--freq-mhz", 2000]


def test_the_worked_case_and_its_report(cli, tmp_path, check_page):
    found = cli(*CROWD, "--probability", 0.01, "--json", "-o", tmp_path / "crowd.html").json
    assert round(found["total_w_m2"], 3) == 0.170
    curve = found["curves"][0]
    assert (curve["probability"], curve["total_w_m2"][0]) == pytest.approx((0.1, 1.72e-5), rel=0.003)
    assert "0.170 W/m²" in check_page(tmp_path / "crowd.html")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--probability", 0.5], "probability"),
        (["--probability", 0], "probability"),
        (["--mean-eirp-w", "inf"], "mean_eirp_w"),
        (["--erlang-per-km2", 5], "give one of"),
        (["--power-control", "cubic"], "fourth-power"),
        (["--freq-mhz", 500_000], "is outside"),
    ],
)
def test_bad_input(cli, flags, message):
    outcome = cli(*CROWD, *flags)
    assert outcome.status == 2
    assert message in outcome.err
