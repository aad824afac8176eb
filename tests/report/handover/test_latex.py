from types import SimpleNamespace

import pytest

from fieldfit.report.handover import latex


@pytest.mark.parametrize(
    ("title", "opening"),
    [("Москва", "Errors of"), ("Köln → 東京", "Errors of"), ("Çankaya, Łódź", "Çankaya, Łódź: errors of")],
)
def test_a_title_is_in_the_caption_only_if_pdflatex_has_its_letters(title, opening):
    figures = dict.fromkeys(("mse_db2", "rmse_db", "k_db", "held_out_rmse_db"), 1.0)
    row = SimpleNamespace(model="hata", tuning="none", points=30, **figures)
    assert rf"\caption{{{opening}" in latex.comparison_latex([row], title)
