"""Time the values of L_0 on a mesh beside LaPy, both on one thread.

python -m experiments.mesh_benchmark cubeTetra.vtk    40 values of tetrahedra, and L_1's cost
python -m experiments.mesh_benchmark --cortex 0       200 modes of fsaverage5, from nilearn
python -m experiments.mesh_benchmark --cortex 2       The same, subdivided to 163,842 vertices
"""

import argparse
import os

import jax
import numpy as np
import trimesh

import jaxhodge as jh

from .benchmark.isolation import isolated, timed

SOLID_COUNT, CORTEX_COUNT = 40, 200


def ours(vertices, cells, degree, count, repeats):
    jax.config.update("jax_enable_x64", True)

    def solve():
        found = jh.spectrum(jh.mesh_complex(vertices, cells), degree, count)
        # LaPy returns the modes too.
        jax.block_until_ready(found.forms)
        return np.asarray(found.eigenvalues)

    return _measure(solve, repeats)


def our_betti(vertices, cells, repeats):
    return _measure(lambda: jh.betti(jh.mesh_complex(vertices, cells)), repeats)


def theirs(vertices, cells, count, repeats):
    import lapy
    import threadpoolctl

    kind = lapy.TetMesh if cells.shape[1] == 4 else lapy.TriaMesh
    # Like ours, its solver is quickest on one thread.
    with threadpoolctl.threadpool_limits(1):
        return _measure(lambda: lapy.Solver(kind(vertices, cells)).eigs(count)[0], repeats)


def _measure(function, repeats):
    """The first call includes imports and compilation, and the best of the later ones does not."""
    first = timed(function)
    values, seconds, cores = timed(function, repeats) if repeats else first
    return {
        "values": values,
        "first": first[1] * first[2],
        "seconds": seconds,
        "cpu": seconds * cores,
    }


def cortex(subdivisions):
    from nilearn.datasets import fetch_surf_fsaverage

    mesh = jh.load(fetch_surf_fsaverage("fsaverage5")["pial_left"], surface=True)
    arrays = mesh.vertices, mesh.cells
    for _ in range(subdivisions):
        arrays = trimesh.remesh.subdivide(*arrays)
    return arrays


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    choice = parser.add_mutually_exclusive_group(required=True)
    choice.add_argument("file", nargs="?", help="a file of tetrahedra that jaxhodge.load reads")
    choice.add_argument("--cortex", type=int, metavar="SUBDIVISIONS")
    parser.add_argument("--repeats", type=int, default=3, help="calls after the first")
    arguments = parser.parse_args()
    if arguments.file:
        mesh = jh.load(arguments.file)
        arrays, count, zeros = (mesh.vertices, mesh.cells), SOLID_COUNT, mesh.betti[0]
    else:
        arrays, count, zeros = cortex(arguments.cortex), CORTEX_COUNT, 1
    print(f"{len(arrays[0]):,} vertices, {count} values, load {os.getloadavg()[0]:.1f}")
    runs = {
        "LaPy L_0": isolated(theirs, *arrays, count, arguments.repeats),
        "jaxhodge L_0": isolated(ours, *arrays, 0, count, arguments.repeats),
    }
    if arguments.file:
        runs["jaxhodge Betti"] = isolated(our_betti, *arrays, 1)
        runs["jaxhodge L_1"] = isolated(ours, *arrays, 1, count, 0)
    row = (
        "first {first:6.2f} CPU s   best {cpu:6.2f} CPU s, {seconds:6.2f} s   peak {memory:.2f} GB"
    )
    for name, run in runs.items():
        print(f"{name:15}", run.get("failed") or row.format(**run))
    peer, own = runs["LaPy L_0"], runs["jaxhodge L_0"]
    if "failed" not in peer | own:
        difference = np.abs(own["values"][zeros:] / peer["values"][zeros:] - 1).max()
        print(f"L_0 takes {own['cpu'] / peer['cpu']:.2f} of LaPy's CPU time.")
        print(f"The values differ by at most {difference:.1e} of their size.")


if __name__ == "__main__":
    main()
