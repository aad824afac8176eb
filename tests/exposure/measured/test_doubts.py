"""Tables that could pass for compliant. All are synthetic; | ends a row and @ starts a time.

At 806 MHz the limit is 4.03 W/m², so 25 V/m is 41.2 % and 2 V/m on each of 1200 subcarriers 316 %.
"""

import math
from itertools import compress

import pytest

from fieldfit.exposure import ExposureSettings
from fieldfit.studies.survey import assess_files

AT = "point_id,freq_mhz,"


def write(folder, texts):
    folder.mkdir()
    for number, text in enumerate(texts):
        rows = text.replace("|", "\n").replace("@", "2026-01-05 10:0")
        (folder / f"f{number}.csv").write_text(rows + "\n", encoding="utf-8")
    return folder


@pytest.fixture
def survey(tmp_path):
    return lambda *texts, **settings: assess_files(
        [write(tmp_path / "survey", texts)], ExposureSettings(**settings)
    )


def in_turn(heading, names="ABC"):
    return f"time,{AT}{heading},field_v_m|" + "|".join(f"@{n}:00,P,806,{x},25" for n, x in enumerate(names))


ADDING = [
    ([in_turn("Betreiber")], 123.5),
    ([in_turn("Mast")], 123.5),
    ([in_turn("technology", ("TETRA", "DVB-T", "PMR"))], 123.5),
    ([in_turn("Achse", ("x-Achse", "Ey", "Z"))], 123.5),
    ([AT + "Serving RSRP [V/m]|P,806,2"], 316.2),
    ([AT + "Type,E (V/m)|P,806,per RE,2"], 316.2),
    ([AT + "RSRP,unit|P,806,2,V/m"], 316.2),
    ([AT + "Type,E (V/m)|P,806,CRS,2"], 316.2),
    ([AT + "NR SSB level (V/m)|P,806,4"], 316.2 * 4 * 273 / 100),
    ([AT + "service,Cell,E (V/m)|P,806,LTE,PCI 7,4"], 316.2 * 4),
    ([AT + "E (V/m),N|P,806,2,1200"], 316.2),
    ([AT + "service,No. of TRX,E (V/m)|P,806,GSM,3,25"], 123.5),
    ([AT + "E (V/m),B (µT)|P,100,10,0.2513"], 750.4),
    ([AT + "value,unit|P,100,10,V/m|P,100,0.2,A/m"], 750.6),
    ([AT + "averaging_s,time,field_v_m|P,806,360,@0:00,50|P,806,1,@1:00,1"], 164.7),
    ([AT + "Orientation,E (V/m)|P,806,X,25|P,806,Y,25|P,806,Z,25"], 123.5),
    ([AT + "E (V/m),Ex (V/m),Ey (V/m),Ez (V/m)|P,806,30,25,25,25"], 123.5),
]
DOUBTED = [
    ([AT + "field_v_m" + "|P,806,25" * 3], "--repeats"),
    ([in_turn("Direction (deg)", (0, 120, 240))], '--split-by "Direction (deg)"'),
    ([f"time,{AT}field_v_m|@0:00,P,806,25"] * 3, "--add-by file"),
    ([f"time,{AT}field_v_m|@0:{s},P,806,30|@5:{s},P,806,30" for s in (10, 20)], "--add-by file"),
    (
        [f"point_id,service,fmin_mhz,fmax_mhz,field_v_m|P,{x},791,821,30" for x in "AB"],
        "overlapping bands",
    ),
    ([f"lat,lon,freq_mhz,field_v_m|50,10,{f},30" for f in (806, 935)], "one place"),
    ([in_turn("Site")], "one place"),
    (["time,lat,lon,freq_mhz,field_v_m|@0:00,50.00001,10,935,55|@1:00,50.00009,10,935,2"], "at one place"),
    (
        [f"time,{AT}field_v_m|@0:00,P,806,50" + "".join(f"|@4:{s},P,806,1" for s in range(10, 40))],
        "uneven log",
    ),
    ([AT + "height,field_v_m|P,935,1.5,55|P,935,0.2,2"], "one body"),
    ([AT + "trace,field_v_m|P,806,ACT,1|P,806,MAX,50"], "an AVG trace"),
    (
        ["point_id,service,fmin_mhz,fmax_mhz,field_v_m|P,Total,100,3000,26|P,NR,3400,3800,50"],
        "unassigned",
    ),
    ([AT + "service,field_v_m|P,3600,NR SSB,0.3"], "nr_beam_gain_db"),
    ([AT + "service,field_v_m|P,935,GSM900,30"], "gsm_carriers"),
    ([AT + "E (V/m),Probe 2 (V/m)|P,806,1,50"], "'Probe 2 (V/m)'"),
    ([AT + "E (V/m),Coefficient|P,806,2,34.6"], "'Coefficient'"),
    ([AT + "E (V/m),Tolerance (dB)|P,806,30,3"], "uncertainty"),
    (["RBW,1 MHz||" + AT + "E (V/m)|P,806,10"], "wider than its RBW"),
    ([f"time,{AT}field_v_m" + "".join(f"|@{n}:00,P,806,25" for n in range(9))], "--repeats"),
    ([f"time,{AT}operator,field_v_m|@0:00,P,806,A,50|@5:00,P,806,A,30|@9:00,P,806,A,1"], "different heights"),
    ([AT + "Ex (V/m)|P,806,1"], "only X"),
    (["time,lat,lon,cell_id,freq_mhz,RSRP|@0:00,50,10,1,806,-90"], "never compliance"),
    ([AT + "field_v_m|MP7,806,30|P07,935,30"], "one place"),
    ([AT + "height,field_v_m|P,935,0.1,2|P,935,0.2,2|P,935,1.7,55"], "one body"),
    ([AT + "E (V/m),Uncertainty (dB)|P,806,30,3"], "uncertainty"),
    ([AT + "E (V/m),Status|P,806,1,Overload"], "overdriven"),
    ([AT + "service,E (V/m)|P,98000,FM,40"], "check its unit"),
]


@pytest.fixture
def points(tmp_path):
    """The first point of each case. Those that call theirs P are assessed together, which is much quicker."""

    def assessed(cases):
        folders = [tmp_path / f"case{number}" for number in range(len(cases))]
        for folder, texts in zip(folders, cases, strict=True):
            write(
                folder,
                [
                    text.replace("|P,", f"|{folder.name},").replace(",P,", f",{folder.name},")
                    for text in texts
                ],
            )
        is_named = ["|P," in texts[0] or ",P," in texts[0] for texts in cases]
        settings = ExposureSettings(required_services=())
        together = assess_files(compress(folders, is_named), settings).points
        return [
            next(point for point in together if point.point_id.endswith(folder.name))
            if named
            else assess_files([folder]).points[0]
            for folder, named in zip(folders, is_named, strict=True)
        ]

    return assessed


def test_what_may_add_adds(points):
    found = points([files for files, _ in ADDING])
    assert [point.verdict for point in found] == ["exceeds"] * len(ADDING)
    assert [100 * point.exposure_ratio for point in found] == pytest.approx([p for _, p in ADDING], rel=1e-3)


def test_a_doubt_that_could_cross_the_limit_is_named(points):
    found = zip(points([files for files, _ in DOUBTED]), DOUBTED, strict=True)
    assert [
        (files, point.verdict, point.notes)
        for point, (files, note) in found
        if point.verdict in ("compliant", "exceeds") or note not in " ".join(point.notes)
    ] == []


def test_numbered_columns_of_readings_are_repeats(survey):
    text = (
        AT
        + "Reading 1 (V/m),Reading 2 (V/m),Reading 3 (V/m),Average (V/m)|P,806,25,25,25,25|Q,806,20,45,20,30.8"
    )
    steady, varying = sorted(survey(text).points, key=lambda point: point.point_id)
    assert (steady.verdict, steady.upper_bound_ratio) == ("compliant", pytest.approx(0.412, abs=0.001))
    assert varying.verdict == "inconclusive"
    assert (varying.lower_bound_ratio, varying.upper_bound_ratio) == pytest.approx((0.62, 1.334), abs=0.005)


def test_a_marker_does_not_exceed_by_its_channels_guard_bands(survey):
    (point,) = survey(AT + "service,RBW (MHz),Bandwidth (MHz),E (V/m)|P,806,LTE,1,20,9").points
    # 9 V/m is 5.34 % in each MHz, of which LTE fills 18.
    assert point.verdict == "inconclusive"
    assert (point.lower_bound_ratio, point.upper_bound_ratio) == pytest.approx((0.961, 1.067), abs=0.002)


def test_true_repeats_still_comply(survey, points):
    found = points([[in_turn("Sample no", "123")], [AT + "E (V/m),S (W/m2)|P,806,25,1.66"]])
    stated = survey(
        in_turn("Remark"),
        AT + "field_v_m" + "|Q,806,25" * 3,
        AT + "E (V/m),Peak (V/m)|R,806,25,60",
        ignored_columns=["remark", "Peak (V/m)"],
        repeats=True,
    )
    assert [(point.verdict, point.exposure_ratio) for point in (*found, *stated.points)] == [
        ("compliant", pytest.approx(0.412, abs=0.001))
    ] * 5


def test_logs_whose_highest_spells_never_meet_do_not_exceed(survey):
    rows = (f"|P,2026-01-05 10:{n:02}:00,{25 if n < 10 else 0},{47 if n > 29 else 0}" for n in range(40))
    (point,) = survey("Point,Time,LTE800 (V/m),LTE1800 (V/m)" + "".join(rows)).points
    each = 25**2 / 376.73 / 3.955, 47**2 / 376.73 / 9.025
    assert (point.lower_bound_ratio, point.upper_bound_ratio) == pytest.approx((each[1], sum(each)), rel=1e-3)


def test_a_blank_cell_of_a_weak_service_blocks_nothing_but_an_unreadable_one_does(survey):
    found = survey("Point,LTE1800 (V/m),DECT (V/m)|A,1,0.1|B,1,|C,1,-|D,1,x7")
    assert [point.verdict for point in found.points] == ["compliant"] * 3 + ["incomplete"]


def test_a_rejected_row_of_no_known_point_is_not_lost(survey):
    found = survey("lat,lon,freq_mhz,field_v_m|50,10,806,1|50.1,10,806,1|50.2,10,806,99999")
    assert sorted(point.verdict for point in found.points) == ["compliant", "compliant", "incomplete"]


def test_operators_shares_come_from_a_column_or_from_their_bands(survey):
    bands = [{"name": "B's block", "fmin_mhz": 811, "fmax_mhz": 821, "operator": "B"}]
    found = survey(AT + "operator,field_v_m|P,2600,A,20|P,2650,A,10|P,816,,10|P,2700,,5", bands=bands)
    ratios = {"A": 500 / 61**2, "B": 100 / 376.73 / 4.08, "Not attributed": 25 / 61**2}
    shares = {name: ratio / sum(ratios.values()) for name, ratio in ratios.items()}
    assert {part.operator: part.share for part in found.worst.operators} == pytest.approx(shares)
    assert found.covered_mhz == ((816, 816), (2600, 2600), (2650, 2650), (2700, 2700))


def test_an_uncertainty_budget_is_combined_expanded_and_applied(survey):
    items = [
        {"name": "Calibration", "value_db": 2, "k": 2},
        {"name": "Isotropy", "value_db": 3, "distribution": "rectangular"},
        {"name": "Mismatch", "value_percent": 100 * (10**0.1 - 1), "distribution": "u-shaped"},
    ]
    found = survey(AT + "field_v_m|P,806,25", uncertainty=items)
    budget = found.settings.budget
    assert (budget.combined_db, budget.expanded_db) == pytest.approx((math.sqrt(1 + 3 + 2), 4.899), abs=1e-3)
    assert (found.worst.verdict, found.worst.margin_db) == ("inconclusive", pytest.approx(-1.04, abs=0.01))
