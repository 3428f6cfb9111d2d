"""Scenes in the binary form of glTF, with each part where its nodes place it."""

import io
import json
import re
import struct
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._data import check_indices, warn
from ..._errors import ContentError, InputError

_HEADER = struct.Struct("<4sIII4s")
_POINTS, _TRIANGLES, _STRIP, _FAN = 0, 4, 5, 6
# A file may require these, and they change only how it looks, or what trimesh reads rightly.
_HARMLESS_EXTENSIONS = re.compile(r"\w+?_(materials|texture|lights|mesh_quantization)\w*")
# Without this one a file shows one copy in place of many, though it need not be required.
_INSTANCING = "EXT_mesh_gpu_instancing"


def read_glb(path: Path) -> tuple[NDArray, NDArray, list[str]]:
    """Return the vertices and triangles of the default scene, and notes on them."""
    import trimesh

    data = path.read_bytes()
    magic, version, length, json_length, _ = _HEADER.unpack_from(data)
    if (magic, version) != (b"glTF", 2):
        raise (ContentError if magic == b"glTF" else ValueError)("it is not GLB of version 2")
    if length > len(data):
        raise ValueError(f"its header claims {length:,} bytes, and it holds {len(data):,}")
    header = json.loads(data[_HEADER.size : _HEADER.size + json_length])
    _keep_only_geometry(header)
    primitives = [part for mesh in _shown_meshes(path, header) for part in mesh["primitives"]]
    if feature := _unread_feature(header, primitives):
        raise InputError(
            f"{path} uses {feature}, which cannot be read. Export it as plain triangles in one "
            "file, without compression or other extensions."
        )
    modes = [part.get("mode", _TRIANGLES) for part in primitives]
    wanted = (_TRIANGLES, _STRIP) if {_TRIANGLES, _STRIP} & set(modes) else (_POINTS,)
    kind = trimesh.PointCloud if _POINTS in wanted else trimesh.Trimesh

    text, rest = json.dumps(header).encode(), data[_HEADER.size + json_length : length]
    start_of_file = _HEADER.pack(magic, 2, _HEADER.size + len(text) + len(rest), len(text), b"JSON")
    stream = io.BytesIO(start_of_file + text + rest)
    scene = trimesh.load_scene(stream, "glb", process=False, skip_materials=True)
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
            "as one mesh."
        )
    notes = [f"Placed the parts of the scene by their transforms: {len(vertices):,}."]
    if listed < len(modes):
        notes.append(f"Left out parts that are lines or points: {len(modes) - listed:,}.")
    if (scenes := len(header["scenes"])) > 1:
        notes.append(f"Took the default scene of {scenes:,}.")
    return np.vstack(vertices), np.vstack(triangles), notes


def _keep_only_geometry(header: dict[str, Any]) -> None:
    """Remove what would make trimesh lose a part or its place."""
    for node in header.get("nodes", ()):
        # trimesh drops what hangs under a camera, and takes a node named "world" for its root.
        node.pop("camera", None)
        node.pop("name", None)
    for mesh in header.get("meshes", ()):
        # glTF tells readers to skip a part that has no positions.
        mesh["primitives"] = [p for p in mesh["primitives"] if "POSITION" in p["attributes"]]


def _shown_meshes(path: Path, header: dict[str, Any]) -> list[dict[str, Any]]:
    """Return the mesh of each node of the default scene, and warn if some would be deformed."""
    scenes = header.get("scenes") or [{}]
    waiting = list(scenes[header.get("scene", 0)].get("nodes", ()))
    seen, meshes, deformed = set(), [], 0
    while waiting:
        if (number := waiting.pop()) in seen:
            raise ContentError(f"its node {number} has two parents")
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
    needed = {*header.get("extensionsRequired", ())}
    needed |= {_INSTANCING}.intersection(header.get("extensionsUsed", ()))
    if unknown := sorted(name for name in needed if not _HARMLESS_EXTENSIONS.fullmatch(name)):
        return f"the extension {unknown[0]:.60}"
    if any(not b.get("uri", "data:").startswith("data:") for b in header.get("buffers", ())):
        return "data in another file"
    for part in primitives:
        positions = header["accessors"][part["attributes"]["POSITION"]]
        if part.get("mode") == _FAN:
            return "triangle fans"
        if "sparse" in positions or positions.get("normalized"):
            return "sparse or normalised positions"
    return None
