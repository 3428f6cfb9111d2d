"""The size of a voxel, where a microscope's program recorded it in a TIFF file."""

import math
from typing import Any, NamedTuple
from xml.etree import ElementTree

from .lengths import common_unit


class Scale(NamedTuple):
    """The sides of a voxel along x, y and z, their unit, and notes on how they were found."""

    sides: list[float]
    units: str
    notes: tuple[str, ...] = ()


def recorded_scale(tiff: Any, dim: int) -> Scale | str:
    """Return the scale of the first image, or a sentence on why it has none."""
    notes: tuple[str, ...] = ()
    if tiff.is_ome:
        pixels = ElementTree.fromstring(tiff.ome_metadata).find(".//{*}Pixels")
        record = {} if pixels is None else pixels.attrib
        sides = [float(record.get(f"PhysicalSize{axis}", 0)) for axis in "XYZ"[:dim]]
        units = [record.get(f"PhysicalSize{axis}Unit", "µm") for axis in "XYZ"[:dim]]
    elif tiff.is_imagej and "unit" in (record := tiff.imagej_metadata):
        across = [1 / count if count else 0 for count in tiff.pages[0].resolution]
        sides = [*across, abs(float(record.get("spacing", 1)))][:dim]
        units = [str(record.get(f"{axis}unit", record["unit"])) for axis in ("", "y", "z")[:dim]]
        if dim == 3 and "spacing" not in record:
            notes = ("The file gives no distance between slices. Assumed 1, as ImageJ does.",)
    else:
        sides, units = [], []
    given = {
        axis: f"{side:g} {unit}"
        for axis, side, unit in zip("xyz", sides, units, strict=False)
        if 0 < side < math.inf
    }
    if not given:
        return "The file gives no voxel size."
    listed = ", ".join(f"{axis} = {side}" for axis, side in given.items())
    if len(given) < dim:
        return f"The file gives only some sides of a voxel ({listed})."
    if (common := common_unit(units)) is None:
        return f"The sides of a voxel ({listed}) have no common unit."
    factors, unit = common
    if set(factors) != {1}:
        notes += (f"Converted the sides of a voxel ({listed}) to the unit {unit}.",)
    return Scale([side * factor for side, factor in zip(sides, factors, strict=True)], unit, notes)
