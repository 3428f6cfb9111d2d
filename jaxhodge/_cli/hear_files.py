"""The files that `jaxhodge hear` writes. Import this only when the command runs."""

import dataclasses
import io
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._fit import Fit, drawing_grid, named_arrays, outlines, surface
from .._io import (
    SpectrumFile,
    check_space,
    check_writable,
    outline_csv,
    surface_ply,
    write_atomically,
)
from .._plot import DOTS_PER_INCH, heard_animation, heard_figure

# Raise this when a key of fit.json changes its meaning or goes. A new key leaves it as it is.
_FORMAT = 1
# Frames are drawn one by one, so a long history is thinned to this many.
_MOST_FRAMES = 24
_BOUNDARY_FILES = {2: "outline.csv", 3: "shape.ply"}


def check_folder(folder: Path, dim: int, source: Path) -> None:
    """Refuse a folder that could not be made or filled, before the long work."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK):
        raise InputError(f"{existing} is not a folder that can be written. Give another --out.")
    check_space(existing, folder)
    if existing == folder:
        for name in ("fit.json", "shape.png", "fit.gif", _BOUNDARY_FILES[3 if dim == 3 else 2]):
            check_writable(folder / name, inputs=[source])


def write_results(
    folder: Path, result: Fit, spectrum: SpectrumFile, source: Path, settings: Mapping[str, Any]
) -> list[str]:
    """Write every file once all of them are ready, and return their names."""
    grid, units = result.grid, spectrum.units or "unit"
    trace: Any = outlines if grid.dim == 2 else surface
    boundary = trace(result.shape, drawing_grid(grid))
    others = [trace(other.shape, grid) for other in result.alternatives]
    record = fit_record(result, spectrum)
    record.update(source=str(source), settings=settings)
    if grid.dim == 2:
        record["outlines"] = [curve.tolist() for curve in boundary]
        for entry, curves in zip(record["alternatives"], others, strict=True):
            entry["outlines"] = [curve.tolist() for curve in curves]

    picture = io.BytesIO()
    title = f"{result.status.capitalize()}, with a misfit of {result.misfit:.3%}"
    captions = [f"Also: {other.misfit:.3%}, IoU {other.iou:.2f}" for other in result.alternatives]
    rivals = list(zip(others, captions, strict=True))
    figure = heard_figure(boundary, result.residuals, units, title, alternatives=rivals)
    figure.savefig(picture, dpi=DOTS_PER_INCH)
    shown = np.unique(np.linspace(0, len(result.history) - 1, _MOST_FRAMES).round().astype(int))
    shapes, misfits = zip(*(result.history[index] for index in shown), strict=True)
    files = {
        "shape.png": picture.getvalue(),
        "fit.gif": heard_animation([trace(shape, grid) for shape in shapes], misfits, units),
        _BOUNDARY_FILES[grid.dim]: (
            outline_csv(boundary[0]) if grid.dim == 2 else surface_ply(*boundary)
        ),
        "fit.json": json.dumps(record, indent=1, allow_nan=False).encode(),
    }
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        write_atomically(folder / name, content)
    return sorted(files)


def fit_record(result: Fit, spectrum: SpectrumFile) -> dict[str, Any]:
    """Return the fit in the form of `spectrum --json`, so that it can be heard in its turn."""

    def listed(arrays: Mapping[str, np.ndarray]) -> dict[str, Any]:
        return {name: array.tolist() for name, array in arrays.items()}

    return {
        "format": _FORMAT,
        "status": result.status,
        "message": result.message,
        "misfit": result.misfit,
        "dim": result.grid.dim,
        "betti": result.betti,
        "units": spectrum.units,
        **listed(result.spectra),
        "error": listed(result.error),
        "residuals": listed(result.residuals),
        "parameters": listed(named_arrays(result.shape)),
        "grid": dataclasses.asdict(result.grid),
        "history": [step.misfit for step in result.history],
        "start_misfits": result.start_misfits,
        "evaluations": result.evaluations,
        "alternatives": [
            {"misfit": misfit, "iou": iou, "parameters": listed(named_arrays(shape))}
            for shape, misfit, iou in result.alternatives
        ],
        "notes": spectrum.notes,
    }
