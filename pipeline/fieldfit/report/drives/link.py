"""The page of one link."""

from fieldfit.coverage.link import CLEAR_FRESNEL, LinkEnd, LinkResult
from fieldfit.propagation import PathLoss, Profile
from fieldfit.report.page import render
from fieldfit.report.picture import Picture
from fieldfit.report.profile_figure import profile_figure


def link_page(
    result: LinkResult, ends: tuple[LinkEnd, LinkEnd], profile: Profile, diffracted: PathLoss
) -> str:
    figure = profile_figure(profile, diffracted)
    # Its title would give a second loss, that of diffraction alone.
    figure.axes[0].set_title("", loc="left")
    caption = (
        "No terrain is known: this is a smooth Earth, and the true path may be blocked."
        if result.line_of_sight is None
        else "The path from the first end to the second, with the Earth's bulge."
    )
    return render(
        "link.html", result=result, ends=ends, picture=Picture(figure, caption), clear=CLEAR_FRESNEL
    )
