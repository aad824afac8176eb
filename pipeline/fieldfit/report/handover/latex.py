"""The comparison as a LaTeX table. It needs no package."""

import math
import unicodedata
from collections.abc import Sequence

from fieldfit.calibration.outcome import RankedModel
from fieldfit.propagation import MODELS

_SPECIAL = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
}
# Grave, acute, circumflex, tilde, breve, dot, diaeresis, ring, double acute, caron and cedilla.
_ACCENTS = "\u0300\u0301\u0302\u0303\u0306\u0307\u0308\u030a\u030b\u030c\u0327"
_OTHER_LETTERS = "ßæÆøØœŒłŁı°µ±×–—‘’“”"


def escaped(text: str) -> str:
    """Text on one line, in which nothing is a command."""
    return " ".join(text.split()).translate(str.maketrans(_SPECIAL))


def _is_typeset(letter: str) -> bool:
    """Whether pdfLaTeX has a letter without any package: ASCII, and Latin letters with the usual accents."""
    base, *accents = list(unicodedata.normalize("NFD", letter))
    is_accented = letter < "\u017f" and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS
    return letter in _OTHER_LETTERS or (" " <= base <= "~" and (not accents or is_accented))


def comparison_latex(ranked: Sequence[RankedModel], title: str) -> str:
    """A row for each model, best first: untuned, with k, with k and slope, and its best tuning held out."""
    rows = {(row.model, row.tuning): row for row in ranked}
    best = {row.model: row for row in reversed(ranked)}
    lines = []
    for name in dict.fromkeys(row.model for row in ranked):
        untuned, offset, slope = rows[name, "none"], rows.get((name, "offset")), rows.get((name, "slope"))
        figures = (
            *(untuned.mse_db2, untuned.rmse_db),
            *((offset.coefficients["k_db"], offset.rmse_db) if offset else (math.nan, math.nan)),
            slope.rmse_db if slope else math.nan,
            best[name].held_out_rmse_db,
        )
        cells = [f"${value:z.2f}$" if math.isfinite(value) else "--" for value in figures]
        lines.append("    " + " & ".join([escaped(MODELS[name].title), *cells, best[name].tuning]) + r" \\")
    # A title in another script needs fonts that the document may lack, so it stands only in a comment.
    title = escaped(unicodedata.normalize("NFC", title))
    opening = f"{title}: errors" if all(map(_is_typeset, title)) else "Errors"
    caption = f"{opening} of the propagation models over {ranked[0].points} points."
    return "\n".join(
        [
            f"% {''.join(filter(str.isprintable, title))}",
            r"\begin{table}[htbp]",
            r"  \centering\footnotesize\setlength{\tabcolsep}{3pt}",
            rf"  \caption{{{caption}}}",
            r"  \label{tab:comparison}",
            r"  \begin{tabular}{@{}p{0.34\linewidth}rrrrrrl@{}}",
            r"    \hline",
            r"    & \multicolumn{2}{c}{Untuned} & \multicolumn{2}{c}{With $k$} & $k$, slope"
            r" & \multicolumn{2}{c}{Best, held out} \\",
            r"    Model & MSE & RMSE & $k$ & RMSE & RMSE & RMSE & Tuning \\",
            r"    & (dB$^2$) & (dB) & (dB) & (dB) & (dB) & (dB) & \\",
            r"    \hline",
            *lines,
            r"    \hline",
            r"  \end{tabular}",
            r"\end{table}",
            "",
        ]
    )
