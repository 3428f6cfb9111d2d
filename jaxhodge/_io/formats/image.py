"""Silhouettes in images. Lengths are in pixels, with x to the right and y upwards."""

import contextlib
import dataclasses
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import (
    Coverage,
    Region,
    Selection,
    Source,
    border,
    colour_coverage,
    raster_region,
    select_voxels,
    voxel_sides,
    warn,
)
from ..._errors import InputError
from ..format import VOXEL_OPTIONS, Format, reading

if TYPE_CHECKING:
    from PIL import Image

_NAME = "a PNG or JPEG image"
_FORMATS = ["PNG", "JPEG"]
_LOSSY = ("JPEG", "MPO")

# Antialiasing leaves a thin rim of middle tones. A larger share than this is shading.
_MAX_MIDDLE_TONE_SHARE = 0.25

# JPEG ripples this far from full and empty beside an edge, which must not pass for antialiasing.
_RINGING = 0.2

# The EXIF orientations that swap the axes. Pillow turns the pixels, but not their resolution.
_SIDEWAYS = (5, 6, 7, 8)

Pixels = NDArray[np.floating]


def read(source: Source, **options: Any) -> Region:
    """Read a PNG or a JPEG, whichever of the two suffixes it has."""
    return read_picture(source, _FORMATS, _NAME, **options)


def read_picture(
    source: Source,
    formats: list[str],
    kind: str,
    *,
    level: float | None = None,
    label: Sequence[int] | None = None,
    voxel_size: Sequence[float] | None = None,
    **shaping: bool,
) -> Region:
    """Read whatever stands out from the background, which is told by the image's border."""
    from PIL import ExifTags, ImageOps

    path = source.path
    with _opened(path, formats, kind) as image:
        across, down = image.info.get("dpi") or image.info.get("aspect") or (1, 1)
        if image.getexif().get(ExifTags.Base.Orientation) in _SIDEWAYS:
            across, down = down, across
        is_lossy = image.format in _LOSSY or "jpeg" in image.info.get("compression", "")
        shown = ImageOps.exif_transpose(image)
        grey, alpha = _grey_and_alpha(shown)

    selection: Selection
    if label is not None:
        labels = _labels(path, shown, is_lossy)[::-1].T
        selection = select_voxels(path, labels, level=level, labels=label)
    elif level is None:
        is_grey = shown.mode[0] in "1LI"
        colours = grey[..., None] if is_grey else np.asarray(shown.convert("RGBA"))[..., :3]
        coverage, note = _silhouette(path, grey, alpha, colours, is_lossy)
        if np.mean(np.abs(coverage - 0.5) < 0.25) > _MAX_MIDDLE_TONE_SHARE:
            warn(
                path,
                worded("The image has many middle tones. Cut it halfway; `level` cuts elsewhere."),
            )
        if is_lossy:
            coverage = np.where(np.abs(coverage - 0.5) > 0.5 - _RINGING, coverage > 0.5, coverage)
        selection = Coverage(coverage[::-1].T, note)
    else:
        selection = _at_level(path, grey[::-1].T, alpha[::-1].T, level)
    if voxel_size is not None:
        steps, units = np.diag(voxel_sides(path, voxel_size, 2)), "unit"
    else:
        height = float(across / down) if across > 0 and down > 0 else 1.0
        if height != 1:
            warn(path, f"Pixels are {height:.4g} times as tall as wide. The unit is their width.")
        steps, units = np.diag([1.0, height]), "pixel"
    return raster_region(source, selection, steps, steps.diagonal() / 2, units, **shaping)


@contextlib.contextmanager
def _opened(path: Path, formats: list[str], kind: str) -> Iterator["Image.Image"]:
    from PIL import Image

    # Pillow reports a broken chunk as a SyntaxError.
    faults = (SyntaxError, Image.DecompressionBombError, Image.DecompressionBombWarning)
    with reading(path, kind, *faults), warnings.catch_warnings():
        warnings.simplefilter("error", Image.DecompressionBombWarning)
        # Decoding alone skips the checksums of the pixel data, and accepts a missing end.
        with Image.open(path, formats=formats) as image:
            image.verify()
        with Image.open(path, formats=formats) as image:
            # The further frames of a camera's JPEG, or of a TIFF that gets here, are not slices.
            if getattr(image, "n_frames", 1) > 1 and image.format == "PNG":
                raise InputError(f"{path} is an animation. Save one frame on its own.")
            yield image


def _labels(path: Path, image: "Image.Image", is_lossy: bool) -> NDArray:
    """Return each pixel's place in the palette, or else its grey."""
    values = np.atleast_3d(np.asarray(image))
    is_grey = values.shape[-1] < 3 or np.all(values[..., 1:3] == values[..., :1])
    if is_lossy or not is_grey:
        kind = "a JPEG image" if is_lossy else "a colour picture with no palette"
        raise InputError(
            worded(
                f"`label` does not apply to $path, which is {kind}. Leave it out, or save the "
                "labels as a grey or indexed PNG.",
                path=path,
            )
        )
    return values[..., 0]


def _stored_labels(path: Path) -> NDArray:
    with _opened(path, _FORMATS, _NAME) as image:
        return _labels(path, image, image.format in _LOSSY)


def _at_level(path: Path, grey: Pixels, alpha: Pixels, level: float) -> Selection:
    """Cut the brightness at `level`, and take the side that most of the border is not on."""
    if np.ptp(alpha) > 0 and np.ptp(grey[alpha > 0]) == 0:
        selection = select_voxels(path, np.round(255 * alpha), level=level)
        return dataclasses.replace(selection, note=f"Inside means an alpha of at least {level:g}.")
    is_seen = alpha >= alpha.max() / 2
    selection = select_voxels(path, np.where(is_seen, grey, grey.min()), level=level)
    if np.mean(border((grey >= level) & is_seen)) < 0.5:
        return dataclasses.replace(selection, note=f"Inside means a grey of at least {level:g}.")
    # The level itself belongs to the light side, whichever side is the shape.
    below = -np.nextafter(np.float32(level), np.float32(-np.inf)).item()
    selection = select_voxels(path, -np.where(is_seen, grey, grey.max()), level=below)
    note = f"Assumed a dark shape on a light background: inside means a grey below {level:g}."
    return dataclasses.replace(selection, note=note)


def _grey_and_alpha(image: "Image.Image") -> tuple[Pixels, Pixels]:
    """Return the brightness on any scale, and the opacity from 0 to 1."""
    if image.mode.startswith("I"):
        # Pillow's conversions would clip 16-bit grey to 8 bits.
        grey = np.asarray(image, dtype=np.float32)
        return grey, (grey != image.info.get("transparency", -1)).astype(np.float32)
    colour = image.convert("RGBA")
    grey = np.asarray(colour.convert("L"), dtype=np.float32)
    return grey, np.asarray(colour.getchannel("A"), dtype=np.float32) / 255


def _silhouette(
    path: Path, grey: Pixels, alpha: Pixels, colours: NDArray, is_lossy: bool
) -> tuple[Pixels, str]:
    """Return how much of each pixel the shape covers, and a sentence on what was assumed."""
    opacity = _stretched(alpha, alpha) if np.ptp(alpha) > 0 else np.ceil(alpha)
    opaque = opacity >= 0.5
    has_tones = opaque.any() and np.ptp(grey[opaque]) > 0
    if np.ptp(alpha) > 0 and (not has_tones or border(opaque).mean() < 0.5):
        return opacity, "Assumed an opaque shape on a transparent background (the alpha channel)."
    coverage, note = np.zeros_like(grey), ""
    if has_tones:
        # A pixel that cannot be seen is background, whatever colour it stores.
        light = _stretched(grey, grey[opaque])
        if np.mean(border(light)[border(opaque)] >= 0.5) >= 0.5:
            coverage, note = (1 - light) * opaque, "Assumed a dark shape on a light background."
        else:
            coverage, note = light * opaque, "Assumed a light shape on a dark background."
    coverage, note = colour_coverage(path, colours, opaque, coverage, is_lossy) or (coverage, note)
    if not note:
        raise InputError(f"{path} is blank. Give an image of a shape on a plain background.")
    return coverage, note


def _stretched(channel: Pixels, sample: Pixels) -> Pixels:
    return np.clip((channel - sample.min()) / np.ptp(sample), 0, 1)


FORMAT = Format(
    name=_NAME,
    suffixes=(".png", ".jpg", ".jpeg"),
    options=VOXEL_OPTIONS,
    read=read,
    labels=_stored_labels,
)
