import itertools
from pathlib import Path

import meshio
import mrcfile
import nibabel
import numpy as np
import pytest
import scipy.spatial
import trimesh
from PIL import Image

import jaxhodge as jh


@pytest.fixture
def readers_files(tmp_path, monkeypatch):
    """Work in a folder that has a small file under each name that the manual's examples use."""
    monkeypatch.chdir(tmp_path)
    for folder in ("masks", "scans", "ligands"):
        Path(folder).mkdir()

    x, y, z = np.indices((32, 32, 20)) - np.array([15.6, 15.4, 9.7])[:, None, None, None]
    from_core = np.hypot(np.hypot(x, y) - 9, z)
    mrcfile.write("map.mrc", np.float32(0.2 - 0.036 * from_core), voxel_size=2.0)
    scan = nibabel.Nifti1Image(np.uint8(31 * (from_core < 4.7)), np.diag([4, 4, 4, 1]))
    scan.header.set_xyzt_units("mm")
    for name in ("organs.nii.gz", "scans/one.nii.gz"):
        scan.to_filename(name)

    x, y = np.indices((360, 480)) - np.array([180, 240])[:, None, None]
    drum = Image.fromarray(np.uint8(255 * (np.hypot(x / 160, y / 200) > 1))).reduce(4)
    for name in ("drum.png", "masks/one.png"):
        drum.save(name)
    frequencies = 95 * np.sqrt(jh.exact.disk(radius=0.2, count=12).N) / (2 * np.pi)
    np.savetxt("drum.csv", frequencies, "%.1f")

    for name in ("C60.xyz", "ligands/one.xyz"):
        Path(name).write_text("2\nTwo atoms stand in for a molecule\nC 0 0 0\nC 1.4 0 0\n")

    cortex = trimesh.creation.icosphere(4, radius=50)
    nibabel.freesurfer.write_geometry("lh.pial", cortex.vertices, cortex.faces)
    kept = [f"{index} 0 0 0 0" for index in np.flatnonzero(cortex.vertices[:, 0] < 40)]
    Path("lh.cortex.label").write_text("\n".join(["#!ascii label", str(len(kept)), *kept]))

    points = np.array(list(itertools.product(np.linspace(0, 1, 5), repeat=3)))
    # Bending the lattice leaves no flat tetrahedra on its sides.
    points += 0.1 * (points - 0.5) * np.cos(np.linalg.norm(points - 0.47, axis=1))[:, None]
    cells = [("tetra", scipy.spatial.Delaunay(points).simplices)]
    meshio.write_points_cells("part.msh", points, cells, file_format="gmsh22")
