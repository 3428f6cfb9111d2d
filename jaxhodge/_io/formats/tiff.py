"""TIFF images, and stacks of them as volumes."""

import contextlib
import logging
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
from numpy.typing import NDArray

from ..._advice import worded
from ..._data import Region, Source, warn
from ..._errors import InputError
from ..format import Format, logged, reading, refuse_options
from ..payload import check_limit
from .array import VOXEL_OPTIONS, voxel_region
from .image import FORMAT as PICTURES
from .image import read_picture

_NAME = "a TIFF image"
# How ImageJ and OME spell units. ImageJ escapes the Greek letter.
_UNITS = {"um": "micron", "µm": "micron", "μm": "micron", r"\u00B5m": "micron", "microns": "micron"}
_COLOUR_AXES = ("YXS", "SYX")

Calibration = tuple[list[float], str]


def read(source: Source, **options: Any) -> Region:
    """Read a single picture as a silhouette, and measurements or a stack as voxels."""
    path = source.path
    with _opened(path) as tiff:
        shape, axes = _layout(path, tiff)
        scale = _scale(tiff, len(shape))
        is_drawing = tiff.series[0].dtype in (np.uint8, np.uint16, bool) and "label" not in options
        is_picture = axes in _COLOUR_AXES or (axes == "YX" and is_drawing and scale is None)
        if not is_picture:
            values = _values(path, tiff)
        elif sum(not page.is_reduced for page in tiff.pages) > 1:
            raise InputError(f"{path} holds pictures of several sizes. Save one on its own.")
    if is_picture:
        refuse_options(source, "a colour picture", PICTURES.options)
        return read_picture(source, ["TIFF"], _NAME, **options)
    if scale is None and "voxel_size" not in options:
        warn(path, worded("The file gives no voxel size. Assumed 1; `voxel_size` gives another."))
    sides, units = scale or ([1.0], "voxel")
    # Rows run downwards, and y upwards as in every picture.
    return voxel_region(source, np.flip(values, -2).T, sides, units, **options)


def _voxels(path: Path) -> NDArray | None:
    with _opened(path) as tiff:
        return None if _layout(path, tiff)[1] in _COLOUR_AXES else _values(path, tiff)


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import tifffile

    faults = (tifffile.TiffFileError, struct.error, IndexError, KeyError, ElementTree.ParseError)
    with reading(path, _NAME, *faults):
        # Of a stack whose later pages are lost, tifffile only logs a line.
        logger = logging.getLogger("tifffile")
        with logged(logger, logging.ERROR) as damage, tifffile.TiffFile(path) as tiff:
            yield tiff
        if damage:
            raise ValueError(damage[0])


def _layout(path: Path, tiff: Any) -> tuple[tuple[int, ...], str]:
    """Return the sizes of the axes, and their letters."""
    shape, axes = tiff.series[0].shape, tiff.series[0].axes
    if len(parts := _parts(tiff)) > 1:
        shape, axes = (len(parts), *shape), "Z" + axes
    check_limit(path, shape)
    return shape, axes


def _parts(tiff: Any) -> list[Any]:
    """Return the series to read. Pages that were saved one by one are each a series."""
    return tiff.series if len({series.shape for series in tiff.series}) == 1 else tiff.series[:1]


def _values(path: Path, tiff: Any) -> NDArray:
    import tifffile
    from PIL import Image, ImageSequence

    shape, axes = _layout(path, tiff)
    if len(shape) not in (2, 3) or not axes.endswith("YX") or axes[0] in "CT":
        raise InputError(
            f"{path} has the axes {axes} of sizes {shape}. Save one channel at one time."
        )
    if tiff.series[0].keyframe.compression in tifffile.TIFF.DECOMPRESSORS:
        return np.reshape([series.asarray() for series in _parts(tiff)], shape)
    # tifffile leaves LZW and the fax codes to the large package imagecodecs, and Pillow has them.
    with Image.open(path, formats=["TIFF"]) as image:
        frames = ImageSequence.Iterator(image)
        pages = [page.index for series in _parts(tiff) for page in series.pages]
        return np.reshape([np.asarray(frames[page]) for page in pages], shape)


def _scale(tiff: Any, dim: int) -> Calibration | None:
    """Return the sides of a voxel along x, y and z, where a microscope's program recorded them."""
    if tiff.is_ome:
        pixels = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels")
        record = {} if pixels is None else pixels.attrib
        sides = [float(record.get(f"PhysicalSize{axis}", 0)) for axis in "XYZ"[:dim]]
        units = {record.get(f"PhysicalSize{axis}Unit", "µm") for axis in "XYZ"[:dim]}
    elif tiff.is_imagej and "unit" in (record := tiff.imagej_metadata):
        across = [1 / count if count else 0 for count in tiff.pages[0].resolution]
        sides = [*across, float(record.get("spacing", 1))][:dim]
        units = {record.get(f"{axis}unit", record["unit"]) for axis in ("", "y", "z")[:dim]}
    else:
        return None
    units = {_UNITS.get(unit, str(unit)) for unit in units}
    return (sides, units.pop()) if len(units) == 1 and min(sides) > 0 else None


FORMAT = Format(
    name=_NAME, suffixes=(".tif", ".tiff"), options=VOXEL_OPTIONS, read=read, voxels=_voxels
)
