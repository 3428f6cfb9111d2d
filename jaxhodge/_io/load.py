"""From the name of a file to its reader."""

import inspect
import math
import numbers
import operator
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._advice import entry_point
from .._data import Loaded, Source
from .._errors import InputError
from .format import Format, check_file, refuse_options
from .formats import (
    array,
    cortex,
    image,
    molecule,
    mrc,
    nifti,
    nrrd,
    surface,
    table,
    tiff,
    volume_mesh,
)

FORMATS = (
    mrc.FORMAT,
    nifti.FORMAT,
    nrrd.FORMAT,
    image.FORMAT,
    tiff.FORMAT,
    array.FORMAT,
    surface.FORMAT,
    cortex.FORMAT,
    volume_mesh.FORMAT,
    molecule.FORMAT,
    table.FORMAT,
)
SUFFIXES = tuple(suffix for file_format in FORMATS for suffix in file_format.suffixes)


@entry_point()
def load(
    path: str | os.PathLike[str],
    *,
    level: float | None = None,
    label: int | Sequence[int] | None = None,
    largest: bool = False,
    smooth: bool | None = None,
    voxel_size: float | Sequence[float] | None = None,
    surface: bool = False,
    radius: float | None = None,
    gaussian: bool = False,
    graph: bool = False,
    stack: bool = False,
    segment: str | Sequence[str] | None = None,
    weighted: bool = False,
    mask: str | os.PathLike[str] | ArrayLike | None = None,
    probe: float | None = None,
) -> Loaded:
    """Read a map, scan, image, array, surface, mesh, molecule, point cloud or graph.

    Lengths are in the file's units. A volume is cropped to its object. Where that touches the
    edge of the data it is closed there, and NaN voxels are outside; both come with a warning.

    Args:
        path: The file. Its suffix names the format.
        level: Voxels of at least this value are inside. A file with two values needs none. In a
            picture, the grey that divides the shape from its background.
        label: Voxels with this value, or any of these, are inside.
        largest: Keep only the largest connected component.
        smooth: Whether a mask gets the smoothest boundary that keeps every voxel's centre on its
            side, or its staircase. By default it is smooth, unless the mask is made of boxes.
            False also takes the level of a soft label for exact, and leaves its blur out of errors.
        voxel_size: The side of a voxel, or its sides along x, y and z. In a NIfTI, MGH or NRRD
            file they follow the stored axes, and are in the header's unit.
        surface: Take a surface itself, and not the solid inside it.
        radius: The radius of a ball round each point or atom. The default for atoms is that of
            van der Waals, and for points the middle of the longest range with one topology.
        gaussian: Take a molecule's Gaussian surface, and not its union of balls.
        graph: Take the rows of a table as edges, and not as points.
        stack: Take the colour planes, channels or separate images of a TIFF as slices.
        segment: The segment of this name, or any of these, in a file from 3D Slicer is inside.
        weighted: Give the edges of a graph the weights in its table.
        mask: Take the part of a surface whose vertices have a value above 0 here, or have `label`:
            an array, or a GIFTI, FreeSurfer, NumPy or text file. It implies `surface`.
        probe: Take the solvent-excluded surface, for a probe of this radius (water: 1.4).

    Returns:
        A `Mesh` for a volume mesh or with `surface` or `mask`, a `Graph` for edges, and else a
        `Region`.

    Raises:
        InputError: The file is missing, damaged or too large (over 640³ voxels), nothing in it
            is selected, an option does not apply to it, or its library is not installed.

    Example:
        ```python
        region = jh.load("map.mrc", level=0.03)
        spectra = jh.reduced_spectra(region.shape, region.grid, count=20)
        ```
    """
    path = Path(path)
    file_format = find_format(path)
    flags = {"largest": largest, "surface": surface, "stack": stack}
    flags |= {"gaussian": gaussian, "graph": graph, "weighted": weighted}
    options = _given_numbers(level, label, voxel_size, radius)
    options |= {name: True for name, is_set in flags.items() if is_set}
    # Every other file is as it is already, and programs pass `smooth=False` for all kinds.
    if smooth or (smooth is not None and "smooth" in file_format.options):
        options["smooth"] = bool(smooth)
    if segment is not None:
        options["segment"] = _names(segment)
    if probe is not None:
        options["probe"] = _length("probe's radius", probe)
    given = dict(options)
    if isinstance(mask, str | os.PathLike):
        given["mask"], options["mask"] = Path(mask), os.fspath(mask)
    elif mask is not None:
        given["mask"] = np.asarray(mask)
        options["mask"] = given["mask"].tolist()
    source = Source(path, options)
    refuse_options(source, file_format.name, file_format.options)
    loaded = file_format.read(source, **given)
    # Hashed now, before the file can change, and not sooner, so that a huge one is refused at once.
    _ = source.sha256
    return loaded


LOAD_OPTIONS = tuple(inspect.signature(load).parameters)[1:]


def given_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options of `load` that are not at their defaults."""
    given = {name: value for name, value in options.items() if value is not None}
    return {name: value for name, value in given.items() if value is not False or name == "smooth"}


def find_format(path: Path) -> Format:
    """Return the format that the suffix of `path` names, if the file can be opened."""
    check_file(path)
    for file_format in FORMATS:
        if path.name.lower().endswith(file_format.suffixes):
            return file_format
    with path.open("rb") as stream:
        head = stream.read(max(len(file_format.magic) for file_format in FORMATS))
    for file_format in FORMATS:
        if file_format.magic and head.startswith(file_format.magic):
            return file_format
    known = ", ".join(SUFFIXES)
    raise InputError(f"The suffix of {path} names no known format. Give a file ending in {known}.")


def _given_numbers(
    level: float | None,
    label: int | Sequence[int] | None,
    voxel_size: float | Sequence[float] | None,
    radius: float | None,
) -> dict[str, Any]:
    """Return the options that differ from their defaults, as values that JSON can hold."""
    options: dict[str, Any] = {}
    if level is not None:
        if not isinstance(level, numbers.Real) or not math.isfinite(level):
            raise InputError(f"The level is {level}. Give a finite number.")
        options["level"] = float(level)
    if label is not None:
        labels = np.ravel(label)
        if labels.size == 0 or labels.dtype.kind not in "iu":
            raise InputError(f"The label is {label!r}. Give one whole number or several.")
        options["label"] = sorted(set(map(operator.index, labels)))
    if voxel_size is not None:
        options["voxel_size"] = [_length("voxel size", side) for side in np.ravel(voxel_size)]
    if radius is not None:
        options["radius"] = _length("radius", radius)
    return options


def _names(segment: Any) -> list[str]:
    names = np.ravel(np.array(segment, dtype=object))
    if names.size == 0 or not all(isinstance(name, str) for name in names):
        raise InputError(f"The segment is {segment!r}. Give one name or several.")
    return sorted(set(map(str, names)))


def _length(name: str, value: Any) -> float:
    if not isinstance(value, numbers.Real) or not 0 < float(value) < math.inf:
        raise InputError(f"The {name} is {value}. Give a positive number.")
    return float(value)
