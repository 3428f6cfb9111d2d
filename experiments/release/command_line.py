"""The first and the second run of `jaxhodge spectrum`, on 3D files made here."""

import json

import mrcfile
import numpy as np
import trimesh

SEMI_AXES = np.array([1.0, 0.85, 0.7])


def write_map(folder):
    """Write a density of 40³ voxels that falls through 0.5 on an ellipsoid."""
    points = np.stack(np.meshgrid(*[np.linspace(-1.3, 1.3, 40)] * 3, indexing="ij"), axis=-1)
    density = 0.5 ** np.sum((points / SEMI_AXES) ** 2, axis=-1)
    mrcfile.write(folder / "solid.mrc", density.astype(np.float32), voxel_size=1.0)
    return ["solid.mrc", "--level", "0.5"]


def write_surface(folder):
    """Write the same ellipsoid as 5,120 triangles."""
    trimesh.creation.icosphere(4).apply_scale(SEMI_AXES).export(folder / "solid.stl")
    return ["solid.stl"]


def two_runs(write, box):
    """Time the command twice. It keeps its cache where it would for a user, in the sandbox."""
    command = ["-m", "jaxhodge", "spectrum", *write(box.folder), "--json"]
    (_, first), (output, second) = (box.python(*command) for _ in range(2))
    values = [json.loads(output)[name] for name in "NTC"]
    return {"first": first["process"], "second": second["process"], "values": values}
