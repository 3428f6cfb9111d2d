"""Outlines as CSV and surfaces as PLY."""

import numpy as np
from numpy.typing import NDArray


def outline_csv(points: NDArray[np.float64]) -> bytes:
    """Return a table with the header `x,y` and a row for each point."""
    return "".join(["x,y\n", *(f"{x:.9g},{y:.9g}\n" for x, y in points)]).encode()


def surface_ply(vertices: NDArray[np.float64], triangles: NDArray[np.int32]) -> bytes:
    """Return a binary PLY file of triangles."""
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(vertices)}",
        *(f"property double {axis}" for axis in "xyz"),
        f"element face {len(triangles)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    faces = np.empty(len(triangles), dtype=[("corners", "u1"), ("indices", "<i4", 3)])
    faces["corners"], faces["indices"] = 3, triangles
    return "\n".join(header).encode() + vertices.astype("<f8").tobytes() + faces.tobytes()
