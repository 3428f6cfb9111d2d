"""The same thin shapes saved as STL and PNG, and solved with default settings.

Run it as `python -m experiments.thin.files`.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import jax
import numpy as np
import PIL.Image
import trimesh
from scipy.spatial.transform import Rotation

import jaxhodge as jh
from experiments.thin.__main__ import errors_of
from experiments.thin.cases import COUNT, solid_of, thin_case

# A picture's feature has at least so many pixels across, and its side this many at least.
PIXELS_ACROSS, LEAST_SIDE = 2.5, 400


def saved_picture(case, grid, width, path):
    """Save which pixels' centres are inside, and return the options of `analyse`."""
    pixel = min(width / PIXELS_ACROSS, (grid.upper[0] - grid.lower[0]) / LEAST_SIDE)
    levels = jax.lax.map(jax.vmap(case.shape), jh.Grid(grid.lower, grid.upper, pixel).points())
    PIL.Image.fromarray(np.asarray(levels) < 0).save(path)
    return {"voxel_size": pixel}


def saved_surface(case, rng, path):
    """Save a fine triangulation in a random pose, and return the options of `analyse`."""
    from netgen import meshing, occ

    solid = solid_of(case.parts)
    solid = solid if case.height is None else occ.Prism(solid, occ.Vec(0, 0, case.height))
    fineness = {"curvaturesafety": 6, "grading": 0.7, "maxh": 0.3}
    mesh = occ.OCCGeometry(solid).GenerateMesh(
        **fineness, perfstepsend=meshing.MeshingStep.MESHSURFACE
    )
    vertices = Rotation.from_rotvec(rng.normal(size=3) * (rng.random() < 0.7)).apply(
        mesh.Coordinates().copy()
    )
    trimesh.Trimesh(vertices, mesh.Elements2D().NumPy()["nodes"][:, :3] - 1).export(path)
    return {}


def solved(index, seed, folder):
    """Return the name of a case that has a file, its width in cells, seconds and `errors_of`."""
    kind, cells, grid, case = thin_case(index, seed)
    if case.medium:
        return None
    path = Path(folder) / f"{index}.{'png' if grid.dim == 2 else 'stl'}"
    if grid.dim == 2:
        options = saved_picture(case, grid, cells * grid.spacing[0], path)
    else:
        options = saved_surface(case, np.random.default_rng([seed, index]), path)
    began = time.perf_counter()
    with warnings.catch_warnings(action="ignore", category=jh.JaxhodgeWarning):
        found = jh.analyse(path, COUNT, **options)
    return (
        f"{kind}{path.suffix}",
        cells,
        time.perf_counter() - began,
        *errors_of(found, case.reference()),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--shapes", type=int, nargs="+", default=[*range(15), *range(17, 30, 3), 35, 38]
    )
    parser.add_argument("--seed", type=int, default=0, help="of the sequence; constants are from 1")
    options = parser.parse_args()
    print("| Shape | Cells | Seconds | Largest error | Largest stated | Most true / stated |")
    print("| --- " * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        for index in options.shapes:
            if row := solved(index, options.seed, folder):
                name, cells, seconds, true, stated = row
                print(
                    f"| {index}: {name} | {cells:.2f} | {seconds:.0f} | {true.max():.2%} "
                    f"| {stated.max():.1%} | {np.max(true / stated):.2f} |",
                    flush=True,
                )
                jax.clear_caches()


if __name__ == "__main__":
    main()
