import json
import pickle

import fieldfit
from fieldfit.notices import warning
from fieldfit.output import to_json
from fieldfit.planning import cell_range
from fieldfit.propagation import one_path_loss
from fieldfit.studies.planning import load_curve
from synthetic import HATA_ONLY, LINES, drive, network, project


def test_a_notice_is_its_sentence_and_keeps_its_parts():
    notice = pickle.loads(pickle.dumps(warning("height", "It is high.", "Check it.").about("A")))
    assert notice == "A: It is high. Check it." == json.loads(to_json([notice]))[0]
    assert (notice.kind, notice.severity, notice.subject, notice.remedy) == (
        "height",
        "warning",
        "A",
        "Check it.",
    )


def test_a_calculator_s_warnings_are_notices(root):
    reach = cell_range(load_curve(root / "tests/stored/1/project/reports/model.json"), 120)
    assert [own.kind for own in reach.warnings] == ["verdict", "range"]
    assert [own.kind for own in one_path_loss("hata", freq_mhz=2600, distance_km=2).warnings] == ["range"]


def test_a_run_s_notices_come_back_whole_from_the_store_and_the_summary(tmp_path):
    cells = network()
    folder = project(tmp_path, cells, HATA_ONLY + LINES, drive=drive(cells, 12))
    first, stored = (fieldfit.run(folder, until="calibrate") for _ in range(2))
    reported = fieldfit.run(folder)
    assert stored.stages_run == () and {own.severity for own in first.notices} == {"fail", "warning", "note"}
    assert list(map(vars, first.notices)) == list(map(vars, stored.notices)) == reported.summary["notices"]
    assert reported.summary["warnings"] == list(first.warnings)
