"""Scenes in the binary form of glTF, with each part where its nodes place it."""

import io
import json
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import check_indices, warn
from ..._errors import InputError

_HEADER = struct.Struct("<4sIII4s")
_POINTS, _TRIANGLES, _STRIP, _FAN = 0, 4, 5, 6
# trimesh reads past these, and gives zeros or a single copy for the geometry.
_UNREAD_EXTENSIONS = (
    "KHR_draco_mesh_compression",
    "EXT_meshopt_compression",
    "KHR_meshopt_compression",
    "EXT_mesh_gpu_instancing",
)


def read_glb(path: Path) -> tuple[NDArray, NDArray, list[str]]:
    """Return the vertices and triangles of the default scene, and notes on them."""
    import trimesh

    data = path.read_bytes()
    magic, version, length, json_length, _ = _HEADER.unpack_from(data)
    if (magic, version) != (b"glTF", 2):
        raise ValueError("it is not GLB of version 2")
    if length > len(data):
        raise ValueError(f"its header claims {length:,} bytes, and it holds {len(data):,}")
    header = json.loads(data[_HEADER.size : _HEADER.size + json_length])
    primitives = [part for mesh in _shown_meshes(path, header) for part in mesh["primitives"]]
    if feature := _unread_feature(header, primitives):
        raise InputError(
            f"{path} uses {feature}, which cannot be read. Export it as plain triangles in one "
            "file, without compression."
        )
    modes = [part.get("mode", _TRIANGLES) for part in primitives]
    wanted = (_TRIANGLES, _STRIP) if {_TRIANGLES, _STRIP} & set(modes) else (_POINTS,)
    kind = trimesh.PointCloud if _POINTS in wanted else trimesh.Trimesh

    scene = trimesh.load_scene(io.BytesIO(data), "glb", process=False, skip_materials=True)
    vertices, triangles, start = [], [], 0
    for node in scene.graph.nodes_geometry:
        motion, name = scene.graph[node]
        if isinstance(part := scene.geometry[name], kind):
            cells = np.reshape(getattr(part, "faces", ()), (-1, 3)).astype(np.int64)
            check_indices(cells, len(part.vertices))
            vertices.append(np.asarray(part.vertices) @ motion[:3, :3].T + motion[:3, 3])
            triangles.append(start + (cells[:, ::-1] if np.linalg.det(motion) < 0 else cells))
            start += len(part.vertices)
    if not vertices:
        raise InputError(f"The scene in {path} shows no triangles or points. Export it again.")
    if len(vertices) < (listed := sum(mode in wanted for mode in modes)):
        raise InputError(
            f"Only {len(vertices):,} of the {listed:,} parts of {path} can be read. Export it "
            "without cameras, or as one mesh."
        )
    notes = [f"Placed the parts of the scene by their transforms: {len(vertices):,}."]
    if listed < len(modes):
        notes.append(f"Left out parts that are lines or points: {len(modes) - listed:,}.")
    if (scenes := len(header["scenes"])) > 1:
        notes.append(f"Took the default scene of {scenes:,}.")
    return np.vstack(vertices), np.vstack(triangles), notes


def _shown_meshes(path: Path, header: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the mesh of each node of the default scene, and warn if some would be deformed."""
    scenes = header.get("scenes") or [{}]
    waiting = list(scenes[header.get("scene", 0)].get("nodes", ()))
    seen, meshes, deformed = set(), [], 0
    while waiting:
        if (number := waiting.pop()) in seen:
            raise ValueError(f"its node {number} has two parents")
        seen.add(number)
        node = header["nodes"][number]
        waiting += node.get("children", ())
        if "mesh" in node:
            meshes.append(mesh := header["meshes"][node["mesh"]])
            deformed += "skin" in node or any(node.get("weights", mesh.get("weights", ())))
    if deformed:
        warn(
            path,
            f"Left out the skins or morph targets that deform {deformed:,} of its meshes. For the "
            "posed shape, apply them before exporting.",
        )
    return meshes


def _unread_feature(header: dict[str, Any], primitives: list[dict[str, Any]]) -> str | None:
    for name in _UNREAD_EXTENSIONS:
        needed = "extensionsUsed" if name.endswith("instancing") else "extensionsRequired"
        if name in header.get(needed, ()):
            return f"the extension {name}"
    if any(not b.get("uri", "data:").startswith("data:") for b in header.get("buffers", ())):
        return "data in another file"
    for part in primitives:
        positions = header["accessors"][part["attributes"]["POSITION"]]
        if part.get("mode") == _FAN:
            return "triangle fans"
        if "sparse" in positions or positions.get("normalized"):
            return "sparse or normalised positions"
    return None
