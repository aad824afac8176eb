"""The plan and the photographs that a survey's settings name."""

from pathlib import Path

from PIL import Image, ImageOps

from fieldfit.exposure.settings import ExposureSettings

# Enough for print: a plan fills the page's width, and a photograph a third of it.
_PLAN_PIXELS, _PHOTO_PIXELS = 1800, 720


def load_images(settings: ExposureSettings, folder: Path) -> dict[str, Image.Image]:
    """By the name in the settings, each image that can be read, in `folder` or its raw/ folder."""
    wanted = {point.photo: _PHOTO_PIXELS for point in settings.points} | {settings.job.plan: _PLAN_PIXELS}
    found = {}
    for name, pixels in wanted.items():
        if name and (image := _opened(folder / name, pixels) or _opened(folder / "raw" / name, pixels)):
            found[name] = image
    return found


def _opened(path: Path, pixels: int) -> Image.Image | None:
    try:
        with Image.open(path) as image:
            image.thumbnail((pixels, pixels))
            upright = ImageOps.exif_transpose(image).convert("RGBA")
    except (OSError, ValueError, Image.DecompressionBombError):
        return None
    # A drawing is often black lines on nothing.
    return Image.alpha_composite(Image.new("RGBA", upright.size, "white"), upright).convert("RGB")
