import meshio
import mrcfile
import nibabel
import numpy as np
import pytest
import trimesh

import jaxhodge as jh


@pytest.mark.slow_after_first
@pytest.mark.parametrize("name", ["a.mrc", "a.nii", "a.stl", "a.vtu"])
def test_every_kind_of_file_gives_the_same_spectra(tmp_path, reference, name):
    entry, path, options = reference["ellipsoid"], tmp_path / name, {}
    radii = 10 * np.array(entry["shape"]["semi_axes"])
    sphere, voxel = trimesh.creation.icosphere(3), radii.max() / 12
    if name == "a.stl":
        trimesh.Trimesh(sphere.vertices * radii, sphere.faces).export(path)
    elif name == "a.vtu":
        cones = np.pad(sphere.faces + 1, ((0, 0), (0, 1)))
        points = np.pad(sphere.vertices * radii, ((1, 0), (0, 0)))
        meshio.write_points_cells(path, points, {"tetra": cones})
    else:
        points = voxel * (np.moveaxis(np.indices((32, 32, 32)), 0, -1) - 15.3)
        density, options = (
            np.float32(np.exp(-np.sum((points / radii) ** 2, -1))),
            {"level": 1 / np.e},
        )
        if name == "a.mrc":
            mrcfile.write(path, density.T.copy(), voxel_size=voxel)
        else:
            image = nibabel.Nifti1Image(density, np.diag([voxel, voxel, voxel, 1]))
            image.header.set_xyzt_units("mm")
            nibabel.save(image, path)
    analysis = jh.analyse(jh.load(path, **options), 4, spacing=voxel)
    for key, values in analysis.spectra.items():
        exact = np.array(entry[key][:4]) / 10**2
        assert np.all(np.abs(values - exact) < analysis.error[key])
        assert np.all(analysis.error[key] < 0.03 * exact)
