"""Silhouettes in pictures. Lengths are in pixels, with x to the right and y upwards."""

import dataclasses
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._advice import worded
from .._data import (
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
from .._errors import InputError

# Antialiasing leaves a thin rim of middle tones. A larger share than this is shading.
_MAX_MIDDLE_TONE_SHARE = 0.25

# JPEG ripples this far from full and empty beside an edge, which must not pass for antialiasing.
_RINGING = 0.2

# The shares of red, green and blue in the brightness, by ITU-R 601.
_LUMA = np.array([0.299, 0.587, 0.114], np.float32)

# How to show rows of pixels, by the orientation in a TIFF or EXIF tag. From 5 on the axes swap.
_TURNS: dict[int, Callable[[NDArray], NDArray]] = {
    2: np.fliplr,
    3: lambda pixels: np.rot90(pixels, 2),
    4: np.flipud,
    5: lambda pixels: np.swapaxes(pixels, 0, 1),
    6: lambda pixels: np.rot90(pixels, -1),
    7: lambda pixels: np.rot90(np.swapaxes(pixels, 0, 1), 2),
    8: np.rot90,
}

Pixels = NDArray[np.floating]


class Picture(NamedTuple):
    """The pixels of a file, in rows from the top."""

    channels: NDArray[np.unsignedinteger]
    """Grey or red, green and blue, and then any alpha, on the last axis. Full is the type's top."""
    indices: NDArray | None
    """Each pixel's place in a palette, if there is one."""
    resolution: tuple[float, float]
    """The pixels in a unit of length, across and down."""
    is_lossy: bool

    def turned(self, orientation: int | None) -> "Picture":
        """Return the picture as it is shown."""
        if orientation not in _TURNS:
            return self
        turn, (across, down) = _TURNS[orientation], self.resolution
        indices = None if self.indices is None else turn(self.indices)
        resolution = (down, across) if orientation >= 5 else (across, down)
        return Picture(turn(self.channels), indices, resolution, self.is_lossy)

    @property
    def colours(self) -> NDArray:
        """The channels without alpha."""
        return self.channels[..., : 1 if self.channels.shape[-1] < 3 else 3]

    @property
    def full(self) -> int:
        """The value of white, and of an opaque pixel."""
        return np.iinfo(self.channels.dtype).max

    def labels(self, path: Path) -> NDArray:
        """Return each pixel's place in the palette, or else its grey."""
        if self.indices is not None:
            return self.indices
        if self.is_lossy or np.any(self.colours != self.colours[..., :1]):
            kind = "a JPEG image" if self.is_lossy else "a colour picture with no palette"
            raise InputError(
                worded(
                    f"`label` does not apply to $path, which is {kind}. Leave it out, or save the "
                    "labels as a grey or indexed PNG.",
                    path=path,
                )
            )
        return self.channels[..., 0]


def picture_region(
    source: Source,
    picture: Picture,
    *,
    level: float | None = None,
    label: Sequence[int] | None = None,
    voxel_size: Sequence[float] | None = None,
    **shaping: bool,
) -> Region:
    """Read whatever stands out from the background, which is told by the picture's border."""
    path, colours, is_lossy = source.path, picture.colours, picture.is_lossy
    across, down = picture.resolution
    grey, alpha = _grey_and_alpha(picture)
    selection: Selection
    if label is not None:
        labels = picture.labels(path)[::-1].T
        selection = select_voxels(path, labels, level=level, labels=label)
    elif level is None:
        # Plain colours are told apart in 8 bits each.
        colours = colours // (picture.full // 255) if colours.shape[-1] == 3 else colours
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
        selection = _at_level(path, grey[::-1].T, alpha[::-1].T, level, picture.full)
    if voxel_size is not None:
        steps, units = np.diag(voxel_sides(path, voxel_size, 2)), "unit"
    else:
        height = float(across / down) if across > 0 and down > 0 else 1.0
        if height != 1:
            warn(path, f"Pixels are {height:.4g} times as tall as wide. The unit is their width.")
        steps, units = np.diag([1.0, height]), "pixel"
    return raster_region(source, selection, steps, steps.diagonal() / 2, units, None, **shaping)


def _at_level(path: Path, grey: Pixels, alpha: Pixels, level: float, full: int) -> Selection:
    """Cut the brightness at `level`, and take the side that most of the border is not on."""
    if np.ptp(alpha) > 0 and np.ptp(grey[alpha > 0]) == 0:
        selection = select_voxels(path, np.round(full * alpha), level=level)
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


def _grey_and_alpha(picture: Picture) -> tuple[Pixels, Pixels]:
    """Return the brightness on the file's scale, and the opacity from 0 to 1."""
    colours, count = picture.colours, picture.channels.shape[-1]
    grey = (colours[..., 0] if count < 3 else np.round(colours @ _LUMA)).astype(np.float32)
    if count % 2:
        return grey, np.ones_like(grey)
    return grey, picture.channels[..., -1].astype(np.float32) / picture.full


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
