import re

from fieldfit.notices import finding
from fieldfit.report.page import render
from fieldfit.stages.report.summary import tell


def test_thousands_of_findings_make_one_row_a_kind_with_the_whole_model_first():
    found = [finding("azimuth", f"<{n}>", f"<{n}> is turned.", "Climb up.", 0) for n in range(2000)]
    found += [
        finding("another-kind", "<7>", "It is odd.", "", 0),
        finding("short-range", None, "Near.", "Go.", 1),
    ]
    tell(summary := {"notices": [], "findings": []}, *found)
    page = render("findings.html", **summary)
    assert re.findall("<code>(.*?)</code>", page) == ["short-range", "azimuth", "another-kind"]
    assert "2,000 cells" in page and page.count("Climb up.") == 1 and "It is odd." in page
    assert page.split("<details>")[0].count("is turned") == 5 and page.count("is turned") == 2000
    assert page.count('id="finding-%3C7%3E"') == 1 and "<7>" not in page
    assert render("findings.html", findings=[]).strip() == ""
