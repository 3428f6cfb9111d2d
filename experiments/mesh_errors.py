"""True and stated errors of meshes with inward corners and without, for 20 values of each set.

python -m experiments.mesh_errors            Shapes that played no part in the errors' constants
python -m experiments.mesh_errors --tuning   Those that the constants were read from

A mesh is solved with the default settings, so its size decides on how many meshes. The true values
are from formulas, `reference_spectra.json` or NGSolve.
"""

import argparse
import collections
import json
import tempfile
import time
import warnings
from pathlib import Path

import meshio
import numpy as np

import jaxhodge as jh
from jaxhodge._analysis.planning import refined
from jaxhodge._analysis.solving import refinements

from . import mesh_shapes as shapes
from .mesh_shapes import COUNT, lattice, netgen_mesh, outline, sector, sector_values
from .reference_shapes import REFERENCE

CACHE = Path(__file__).parent / "output" / "mesh_shapes.json"
SQUARE = [(0, 0), (1, 0), (1, 1), (0, 1)]
SLIT = [(-1, -1), (1, -1), (1, -0.001), (0, 0), (1, 0.001), (1, 1), (-1, 1)]
CRACK = [(0, 0), (1.2, 0), (0.7, 0.8), (1.201, 0), (2, 0), (2, 1), (0, 1)]


def halved(name, mesh, rounds, order=5, gradings=10):
    """Yield refinements of a mesh, with its values from NGSolve."""
    known = json.loads(CACHE.read_text()) if CACHE.exists() else {}
    if name not in known:
        found = shapes.ngsolve_reference(*mesh, order, gradings)
        known[name] = {key: values.tolist() for key, values in found.items()}
        CACHE.parent.mkdir(exist_ok=True)
        CACHE.write_text(json.dumps(known))
    for number in range(max(rounds) + 1):
        mesh = refined(*mesh) if number else mesh
        if number in rounds:
            yield name, mesh, known[name]


def prisms(degrees, sizes):
    for rings, height, layers in sizes:
        exact = shapes.prism_values(sector_values(degrees), height)
        yield (
            f"prism of {degrees}°",
            shapes.extruded(*sector(degrees, rings), height, layers),
            exact,
        )


def tuning():
    for size in (0.1, 0.04, 0.02):
        yield "l_shape", netgen_mesh(outline("l_shape"), size), REFERENCE["l_shape"]
    for degrees, grading in ((200, 1), (300, 1), (359.9, 1), (359.9, 1.6), (359.9, 0.7)):
        yield f"sector of {degrees}°", sector(degrees, 70, grading), sector_values(degrees)
    yield from halved("slit", netgen_mesh(SLIT, 0.12), (0, 1, 3), gradings=14)
    for across, noise in ((30, 0), (50, 1)):
        yield from halved(f"ragged {across}", shapes.ragged(across, noise, 1), (0, 1, 2, 3))
    for size in (0.28, 0.12):
        yield "thick_l", netgen_mesh(outline("l_shape"), size, 1), REFERENCE["thick_l"]
    yield from prisms(359.9, [(12, 0.6, 6), (20, 0.1, 2), (6, 0.15, 2)])
    yield from halved("rough solid 8", shapes.rough_solid(8, 0), (0, 1), 4, 0)


def judged():
    for name in ("gww_1", "gww_2"):
        for size in (0.25, 0.08, 0.03):
            yield name, netgen_mesh(outline(name), size), REFERENCE[name]
    for degrees in (194, 230, 270, 330, 358):
        for rings in (25, 40, 110):
            yield f"sector of {degrees}°", sector(degrees, rings), sector_values(degrees)
    yield from halved("crack", netgen_mesh(CRACK, 0.1), (0, 2, 3, 4), gradings=14)
    yield from halved("ragged 40", shapes.ragged(40, 0.5, 2), (0, 1, 2), 4, 8)
    yield from halved("ragged 110", shapes.ragged(110, 0.7, 3), (0, 1), 3, 7)
    yield from halved("ragged 170", shapes.ragged(170, 0, 4), (0,), 3, 7)
    for across in (6, 10):
        cubes = np.ones((2 * across, 2 * across, across), bool)
        cubes[across:, :across] = False
        yield "thick_l, of cubes", lattice(cubes, 1 / across), REFERENCE["thick_l"]
    yield from prisms(330, [(5, 0.8, 3), (4, 1.5, 5), (8, 0.15, 1), (10, 1, 8), (16, 0.3, 3)])
    fichera = np.ones((4, 4, 4), bool)
    fichera[:2, :2, :2] = False
    yield from halved("Fichera's corner", lattice(fichera, 0.5), (1, 2), 6, 0)
    yield from halved("rough solid 10", shapes.rough_solid(10, 1), (0, 1), 4, 0)


def convex():
    for size in (0.05, 0.02, 0.006, 0.003):
        yield "square", netgen_mesh(SQUARE, size), REFERENCE["square"]
    for size in (0.19, 0.07):
        yield "cube", netgen_mesh(SQUARE, size, 1), REFERENCE["cube"]


def loaded(points, cells):
    kind = "triangle" if cells.shape[1] == 3 else "tetra"
    points = np.pad(points, ((0, 0), (0, 3 - points.shape[1])))
    with tempfile.TemporaryDirectory() as folder:
        meshio.write_points_cells(path := Path(folder, "mesh.vtu"), points, {kind: cells})
        return jh.load(path)


def errors(analysis, exact):
    """Return rows of the true relative errors, and the mesh's share of the stated ones."""
    truth = np.concatenate([exact[name][:COUNT] for name in analysis.spectra])
    values, stated = (
        np.concatenate([*s.values()]) for s in (analysis.spectra, analysis.grid_error)
    )
    return np.array([np.abs(values - truth), stated]) / truth


def report(name, runs, seconds=""):
    true, stated = np.hstack(runs)
    figures = f"{np.median(true):.2%} | {np.median(stated):.2%} | {np.mean(true <= stated):.1%}"
    print(
        f"| {name} | {len(true)} | {figures} | {max(true / stated):.2f} | {seconds} |", flush=True
    )


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("--tuning", action="store_true")
    kinds = (
        {"corners": tuning()}
        if parser.parse_args().tuning
        else {"corners": judged(), "convex": convex()}
    )
    warnings.simplefilter("ignore", jh.JaxhodgeWarning)
    print(
        "| Mesh | Values | Median error | Stated | Covered | Most true over stated | CPU seconds |"
    )
    print("| --- " * 7 + "|")
    groups = collections.defaultdict(list)
    for kind, cases in kinds.items():
        for name, (points, cells), exact in cases:
            mesh, start = loaded(points, cells), time.process_time()
            run = errors(jh.analyse(mesh, COUNT, on_mesh=cells.shape[1] == 4), exact)
            report(f"{name}, {len(cells):,} cells", [run], f"{time.process_time() - start:.1f}")
            meshes = min(len(refinements(mesh, COUNT, np.inf)), 3)
            groups[f"{cells.shape[1] - 1}D, {kind}, meshes: {meshes}"].append(run)
    for name in sorted(groups):
        report(name, groups[name])


if __name__ == "__main__":
    main()
