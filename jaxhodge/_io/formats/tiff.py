"""TIFF images, and stacks of them as volumes."""

import contextlib
import logging
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import Region, Source, border, warn, with_notes
from ..._errors import ContentError, InputError
from ..format import VOXEL_OPTIONS, Format, logged, reading, refuse_options
from ..payload import check_limit
from ..picture import picture_region
from ..tiff_picture import tiff_picture
from ..tiff_scale import Scale, recorded_scale
from .array import voxel_region

_NAME = "a TIFF image"
_COLOUR_AXES = ("YXS", "SYX")
_COLOUR_OPTIONS = ("level", "largest", "smooth", "voxel_size")
_WHITE_IS_ZERO, _BLACK_IS_ZERO = 0, 1


class _Layout(NamedTuple):
    """The series of pages to read, and the sizes and letters of their axes."""

    parts: list[Any]
    shape: tuple[int, ...]
    axes: str


def read(source: Source, *, stack: bool = False, **options: Any) -> Region:
    """Read a single picture as a silhouette, and measurements or a stack as voxels."""
    path = source.path
    with _opened(path) as tiff:
        layout = _layout(path, tiff, stack)
        scale = recorded_scale(tiff, 3 if len(layout.shape) > 2 else 2)
        is_drawing = tiff.series[0].dtype in (np.uint8, np.uint16, bool) and "label" not in options
        is_colour = layout.axes in _COLOUR_AXES and not stack
        is_picture = is_colour or (layout.axes == "YX" and is_drawing and isinstance(scale, str))
        if is_picture and not tiff.is_ome and sum(not page.is_reduced for page in tiff.pages) > 1:
            is_uniform = len({image.shape for image in _images(tiff)}) == 1
            held = "several pictures" if is_uniform else "pictures of several sizes"
            raise InputError(f"{path} holds {held}. Save one on its own.")
        notes = _account_for_images(path, tiff, layout)
        if is_colour:
            _question_planes(path, layout, "label" in options)
        if is_picture:
            refuse_options(source, "a colour picture", _COLOUR_OPTIONS)
            picture = tiff_picture(layout.parts[0])
        else:
            values = _values(path, layout, stack)
            if "label" not in options:
                values, polarity = _light_or_stored(path, layout, values)
                notes += polarity
    if is_picture:
        return with_notes(picture_region(source, picture, **options), *notes)
    if "voxel_size" in options:
        scale = Scale(options["voxel_size"], "unit")
    elif isinstance(scale, str):
        warn(path, worded("$cause Assumed 1; `voxel_size` gives another.", cause=scale))
        scale = Scale([1.0], "voxel")
    # Rows run downwards, and y upwards as in every picture.
    region = voxel_region(source, np.flip(values, -2).T, scale.sides, scale.units, **options)
    return with_notes(region, *notes, *scale.notes)


def _voxels(path: Path, *, stack: bool = False, as_labels: bool = False) -> NDArray | None:
    with _opened(path) as tiff:
        layout = _layout(path, tiff, stack)
        if layout.axes in _COLOUR_AXES and not stack:
            if as_labels:
                _question_planes(path, layout, wants_labels=True)
            return None
        values = _values(path, layout, stack)
        return values if as_labels else _light_or_stored(path, layout, values)[0]


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import tifffile

    faults = (tifffile.TiffFileError, struct.error, IndexError, KeyError, ElementTree.ParseError)
    # Each of the codecs has an error of its own, and all are of this kind.
    with reading(path, _NAME, *faults, RuntimeError):
        # Of a stack whose later pages are lost, tifffile only logs a line.
        logger = logging.getLogger("tifffile")
        with logged(logger, logging.ERROR) as damage, tifffile.TiffFile(path) as tiff:
            yield tiff
        if damage:
            raise ValueError(damage[0])


def _images(tiff: Any) -> list[Any]:
    """Return the series that are not previews."""
    return [series for series in tiff.series if not series.keyframe.is_reduced] or tiff.series


def _are_slices(images: list[Any]) -> bool:
    """Tell whether several images could be the slices of one volume."""
    return len(images) > 1 and all(i.axes == "YX" and i.shape == images[0].shape for i in images)


def _layout(path: Path, tiff: Any, stack: bool) -> _Layout:
    import tifffile

    images = _images(tiff)
    # Pages that were saved one by one are each a series, but OME says what belongs together.
    if _are_slices(images) and (stack or not tiff.is_ome):
        layout = _Layout(images, (len(images), *images[0].shape), "ZYX")
    else:
        # tifffile keeps the axes of length 1 of an array that it saved itself.
        sizes = zip(images[0].shape, images[0].axes, strict=True)
        shape, axes = zip(*[(n, axis) for n, axis in sizes if n > 1 or axis in "YX"], strict=True)
        layout = _Layout(images[:1], shape, "".join(axes))
    check_limit(path, layout.shape)
    if (code := images[0].keyframe.compression) not in tifffile.TIFF.DECOMPRESSORS:
        raise ContentError(f"its compression {code!r} is not supported")
    if stack and len(layout.shape) == 2:
        raise InputError(
            worded("`stack` does not apply to $path, which has one plane. Leave it out.", path=path)
        )
    return layout


def _account_for_images(path: Path, tiff: Any, layout: _Layout) -> list[str]:
    """Return notes on the images that were joined or left out."""
    images, notes = _images(tiff), []
    if len(layout.parts) > 1:
        notes.append(f"Took {len(images):,} images that were saved one by one as slices.")
    elif len(images) > 1:
        notes.append(f"Read the first of {len(images):,} separate images, and skipped the rest.")
        advice = "Save another on its own to read that."
        advice += " If they are the slices of one volume, give `stack=True`." * _are_slices(images)
        warn(path, worded(f"{notes[0]} {advice}"))
    if previews := len(tiff.series) - len(images):
        notes.append(f"Skipped the file's previews ({previews:,}).")
    return notes


def _question_planes(path: Path, layout: _Layout, wants_labels: bool) -> None:
    """Say how to read colour planes as slices: tifffile tags any stack of 3 or 4 as colours."""
    if layout.axes != "SYX":
        return
    [series] = layout.parts
    cause = f"{layout.shape[0]} planes are tagged as the colours of one picture"
    advice = "If they are the slices of a volume, give `stack=True`."
    if wants_labels or series.dtype not in (np.uint8, np.uint16):
        lack = "has no labels" if wants_labels else f"cannot be of the type {series.dtype}"
        raise InputError(worded(f"In $path, {cause}, which {lack}. {advice}", path=path))
    if series.keyframe.photometric in (_WHITE_IS_ZERO, _BLACK_IS_ZERO) and layout.shape[0] > 2:
        raise InputError(
            worded(f"In $path, {cause}, but have no colour model. {advice}", path=path)
        )
    warn(path, worded(f"Its {cause}, and were read so. {advice}"))


def _values(path: Path, layout: _Layout, stack: bool) -> NDArray:
    """Return the stored numbers by slice, row and column, whatever their compression."""
    parts, shape, axes = layout
    is_volume = axes.endswith("YX") and axes[0] not in "CT"
    if len(shape) not in (2, 3) or not (is_volume or stack):
        advice = "Save one channel at one time."
        if len(shape) == 3:
            advice += " If the planes are the slices of a volume, give `stack=True`."
        raise InputError(worded(f"$path has the axes {axes} of sizes {shape}. {advice}", path=path))
    values = np.reshape([series.asarray() for series in parts], shape)
    return np.moveaxis(values, -1, 0) if axes == "YXS" else values


def _light_or_stored(path: Path, layout: _Layout, values: NDArray) -> tuple[NDArray, list[str]]:
    """Return values that are low in the background, and notes, if the file says that 0 is white.

    Some programs mean a light shape by that. ImageJ and tifffile mean the stored numbers.
    """
    tags = layout.parts[0].keyframe
    if tags.photometric != _WHITE_IS_ZERO or values.dtype.kind not in "buif":
        return values, []
    ends = values.min().item() + values.max().item()
    dark = np.mean(border(values) > ends / 2)
    if not dark > 0.5:
        return values, ["The file shows 0 as white. Took the stored values: the border is light."]
    white = 2**tags.bitspersample - 1 if values.dtype.kind in "bu" else ends
    note = (
        f"The file shows 0 as white. Took the brightness, {white:g} less the stored value: "
        "the border is dark."
    )
    if dark < 1:
        warn(path, worded(f"{note} Part of it is light; `label` selects by the stored values."))
    return ~values if values.dtype == bool else white - values, [note]


FORMAT = Format(
    name=_NAME,
    suffixes=(".tif", ".tiff"),
    options=(*VOXEL_OPTIONS, "stack"),
    read=read,
    voxels=_voxels,
    labels=lambda path, **options: _voxels(path, as_labels=True, **options),
)
