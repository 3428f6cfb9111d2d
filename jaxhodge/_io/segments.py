"""The named segments of a segmentation from 3D Slicer, which may overlap in several layers."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._advice import worded
from .._data import Coverage, warn
from .._errors import ContentError, InputError

# As many segments as fit in a message of a few lines.
_LISTED = 12


class Segment(NamedTuple):
    """The voxels of one layer that have one label."""

    name: str
    identifier: str
    layer: int
    label: int


def listed_segments(header: Mapping[str, Any], layers: int) -> list[Segment]:
    """Return the segments that the fields of a NRRD header describe."""
    numbers = {int(found[1]) for key in header if (found := re.match(r"Segment(\d+)_", key))}
    segments = []
    for number in sorted(numbers):
        prefix = f"Segment{number}_"
        identifier = header.get(f"{prefix}ID", f"Segment{number}")
        # Files from before layers were shared have one for each segment, and name no label.
        layer = int(header.get(f"{prefix}Layer", number if layers > 1 else 0))
        if not 0 <= layer < layers:
            raise ContentError(f"segment {number} is in layer {layer}, of {layers} layers")
        label = int(header.get(f"{prefix}LabelValue", 1))
        segments.append(Segment(header.get(f"{prefix}Name", identifier), identifier, layer, label))
    return segments


def select_segments(
    path: Path,
    layers: NDArray,
    segments: list[Segment],
    names: Sequence[str] | None,
    labels: Sequence[int] | None,
) -> Coverage:
    """Return the union of the segments with these names or labels, or else the only one."""
    wanted: Sequence[str | int] = names or labels or []
    chosen = [match for key in wanted for match in _matches(path, segments, key)]
    if not wanted:
        chosen = [one for one in segments if np.any(layers[one.layer] == one.label)] or segments
        if len(chosen) > 1:
            raise InputError(
                worded(
                    f"$path has {len(chosen):,} segments: $listed. Say what is inside with "
                    "`segment` or `label`.",
                    path=path,
                    listed=_described(chosen),
                )
            )
    chosen = list(dict.fromkeys(chosen))
    inside = np.zeros(layers.shape[1:], bool)
    for segment in chosen:
        voxels = layers[segment.layer] == segment.label
        if not voxels.any():
            raise InputError(
                f"The segment {_described([segment])} of {path} is empty. Give another."
            )
        inside |= voxels
    share = f"{len(chosen):,} of {len(segments):,}"
    return Coverage(inside, f"Inside means {_described(chosen)}: {share} segments.")


def _matches(path: Path, segments: list[Segment], key: str | int) -> list[Segment]:
    found = [one for one in segments if key in (one.name, one.label)]
    found = found or [one for one in segments if key == one.identifier]
    what = f"name {key!r}" if isinstance(key, str) else f"label {key}"
    if not found:
        raise InputError(f"{path} has no segment with the {what}. Try {_described(segments)}.")
    if len(found) > 1:
        warn(
            path,
            worded(
                f"{len(found)} segments have the $what: $listed. Took their union. To take one, "
                "give `segment` its name or its ID ($identifiers).",
                what=what,
                listed=_described(found),
                identifiers=", ".join(one.identifier for one in found[:_LISTED]),
            ),
        )
    return found


def _described(segments: list[Segment]) -> str:
    listed = ", ".join(f"{one.name!r} (label {one.label})" for one in segments[:_LISTED])
    return listed + f" and {len(segments) - _LISTED:,} more" * (len(segments) > _LISTED)
