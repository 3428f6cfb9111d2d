"""True and stated errors of masks and soft labels, and the time to find a mask's boundary.

python -m experiments.mask_errors            Smooth solids in random poses, 10 values of each set
python -m experiments.mask_errors --tuning   Those that the errors' constants were fitted to
python -m experiments.mask_errors --drums    Pictures of the plane reference shapes
python -m experiments.mask_errors --blurs    Blurred masks at many levels; also with the two above
python -m experiments.mask_errors --labels example_seg.nii.gz 2 31
python -m experiments.mask_errors --speed
"""

import argparse
import collections
import itertools
import json
import tempfile
import warnings
from pathlib import Path

import jax
import nibabel
import numpy as np
from scipy import ndimage
from scipy.spatial.transform import Rotation

import jaxhodge as jh

from .benchmark.isolation import isolated, timed
from .mask_solids import JUDGED, SOFT_LABELS, TUNING, voxelised
from .reference_shapes import REFERENCE, placed, reference_shape

COUNT = 10
CACHE = Path(__file__).parent / "output" / "mask_solids.json"
# Each drum with its width in pixels.
DRUMS = {"disk": 24, "ellipse": 60, "annulus": 40, "star": 40, "square": 40, "l_shape": 60}
# Blurs in voxels, each with a level, and the height of the voxels in a solid.
BLURS = [
    (0.4, 0.5, 1), (0.7, 0.3, 1), (0.7, 0.5, 1), (0.7, 0.7, 1), (1, 0.15, 1), (1, 0.4, 1),
    (1, 0.5, 1), (1, 0.85, 1), (1.5, 0.3, 1), (1.5, 0.5, 1), (1.5, 0.6, 1), (2, 0.4, 1),
    (2, 0.5, 1), (2.5, 0.4, 1), (0.7, 0.5, 3), (1, 0.4, 3),
]  # fmt: skip


def joined(sets):
    return np.concatenate([*sets.values()])


def analysed(values, count=COUNT, **options):
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder, "voxels.npy"), values)
        return jh.analyse(path, count, **options)


def true_values(name, solid):
    """Return the solid's own values, from a grid of 0.4 voxels."""
    known = json.loads(CACHE.read_text()) if CACHE.exists() else {}
    if name not in known:
        grid = jh.Grid((-21.53, -16.07, -16.11), (21.5, 16, 16), 0.4)
        found = jh.reduced_spectra(jh.shapes.Sampled(solid(grid.points()), grid, 3), grid, COUNT)
        known[name] = np.concatenate([found.N, found.T, found.C]).tolist()
        CACHE.parent.mkdir(exist_ok=True)
        CACHE.write_text(json.dumps(known))
    return np.array(known[name])


def errors(analysis, exact):
    """Return rows of the true relative errors, the stated ones, and the grid's shares."""
    true = np.abs(joined(analysis.spectra) - exact)
    return np.array([true, joined(analysis.error), joined(analysis.grid_error)]) / exact


def report(name, runs):
    true, stated, of_grid = np.hstack(runs)
    figures = np.median(true), true.max(), np.median(stated), np.median(of_grid)
    cells = " | ".join(f"{figure:.2%}" for figure in figures)
    cover = f"{np.mean(true <= stated):.1%} | {max(true / stated):.2f}"
    print(f"| {name} | {len(true)} | {cells} | {cover} |", flush=True)


def print_heading():
    print(
        "| Data | Values | Median error | Worst | Stated | Of the grid | Covered | Most over it |"
    )
    print("| --- " * 8 + "|")


def judge_solids(solids, seed):
    cases = [("mask", 1)] * 2 + [("mask", 3)] * 2 + [(kind, 1) for kind in SOFT_LABELS]
    groups, rng = collections.defaultdict(list), np.random.default_rng(seed)
    print_heading()
    for number, (name, solid) in enumerate(solids.items()):
        for kind, height in [*cases, (SOFT_LABELS[number % len(SOFT_LABELS)], 3)]:
            sides, level = (1, 1, height), None if kind == "mask" else 0.5
            analysis = analysed(voxelised(solid, kind, sides, rng), voxel_size=sides, level=level)
            run = errors(analysis, true_values(name, solid))
            report(f"{name}, {kind}, 1×1×{height}", [run])
            groups[f"{'Masks' if kind == 'mask' else 'Soft labels'}, 1×1×{height}"].append(run)
            if kind != "mask" and height == 1:
                groups[f"Soft labels, 1×1×1, {kind}"].append(run)
    for name in sorted(groups):
        report(name, groups[name])


def drum(name, seed):
    """Return the mask of a drum in a random pose, the side of its pixels, and its true values."""
    pixel = 2 * reference_shape(name)[1] / DRUMS[name]
    shape, grid = placed(name, pixel, seed)
    inside = jax.vmap(shape)(grid.points().reshape(-1, 2)).reshape(grid.shape) < 0
    return inside, pixel, np.concatenate([REFERENCE[name][key][:COUNT] for key in "NT"])


def judge_drums(seed):
    print_heading()
    for name, width in DRUMS.items():
        poses = (drum(name, pose) for pose in range(seed, seed + 4))
        runs = [errors(analysed(mask, voxel_size=pixel), exact) for mask, pixel, exact in poses]
        report(f"{name}, {width} pixels", runs)


def judge_blurs(solids, seed):
    """Judge blurred masks of solids, or with None of drums. Half of them are kept in 8 bits."""
    groups, rng = collections.defaultdict(list), np.random.default_rng(seed)
    print_heading()
    for number, (name, (blur, level, height)) in enumerate(
        itertools.product(solids or DRUMS, BLURS)
    ):
        if solids:
            sides, exact = (1, 1, height), true_values(name, solids[name])
            values = voxelised(solids[name], "blurred", sides, rng, blur)
        else:
            mask, sides, exact = drum(name, seed + number)
            values = ndimage.gaussian_filter(np.pad(np.float32(mask), 10), blur)
        if rng.random() < 0.5:
            values, level = np.round(255 * values).astype(np.uint8), 255 * level
        title = f"{name}, blur {blur}, level {level:g}, height {height}"
        try:
            run = errors(analysed(values, voxel_size=sides, level=level), exact)
        except jh.JaxhodgeError as error:
            print(f"| {title} | {str(error).splitlines()[0]} |")
            continue
        report(title, [run])
        place = "Halfway" if level in (0.5, 127.5) else "At other levels"
        groups[f"{place}, blurs {'up to' if blur <= 1 else 'over'} 1"].append(run)
    for name in sorted(groups):
        report(name, groups[name])


def judge_labels(path, labels, seed):
    """Compare labels with copies that are turned, shifted and voxelised again."""
    image, rng = nibabel.load(path), np.random.default_rng(seed)
    sides = np.array(image.header.get_zooms(), float)
    print("| Label | Copy | Median difference | Worst | Median stated | Agree |")
    print("| --- " * 6 + "|")
    for label in labels:
        mask = np.asarray(image.dataobj) == label
        original = jh.analyse(path, 20, label=label)
        values, error = joined(original.spectra), joined(original.error)
        print(f"| {label} | None | | | {np.median(error / values):.2%} | |")
        reach = np.linalg.norm(np.ptp(np.argwhere(mask), axis=0) * sides)
        shape = (1.5 * reach / sides).astype(int)
        for order, name in ((1, "Linear"), (1, "Linear"), (0, "Nearest")):
            turn = Rotation.random(rng=rng).as_matrix() * sides / sides[:, None]
            offset = ndimage.center_of_mass(mask) - turn @ (shape / 2 + rng.random(3))
            copy = ndimage.affine_transform(
                np.float32(mask), turn, offset, shape, order=order, mode="grid-constant"
            )
            again = analysed(copy >= 0.5, 20, voxel_size=sides)
            gaps, stated = np.abs(joined(again.spectra) - values), joined(again.error)
            figures = np.median(gaps / values), np.max(gaps / values), np.median(stated / values)
            cells = " | ".join(f"{figure:.2%}" for figure in figures)
            print(
                f"| {label} | {name} | {cells} | {np.mean(gaps <= error + stated):.0%} |",
                flush=True,
            )


def time_boundary(path):
    region, seconds, cores = timed(lambda: jh.load(path))
    return {"area": region.leeway.areas.sum(), "seconds": seconds, "cpu": seconds * cores}


def judge_speed():
    x, y, z = (axis - 127.3 for axis in np.ogrid[:256, :256, :256])
    radius, waves = np.sqrt(x**2 + y**2 + z**2), np.sin(x / 9) * np.sin(y / 11 + 1) * np.cos(z / 8)
    masks = {
        "Wavy ball of radius 38": radius < 38 + 4 * waves,
        "Wavy ball of radius 120": radius < 120 + 4 * waves,
        "Wavy shell of radii 100 and 120": np.abs(radius - 110 - 4 * waves) < 10,
        "Rough ball of radius 120": radius < 120 + np.random.default_rng(0).random(radius.shape),
    }
    print("| Mask | Area | Seconds | CPU seconds | GB |\n" + "| --- " * 5 + "|")
    for name, mask in masks.items():
        with tempfile.TemporaryDirectory() as folder:
            np.save(path := Path(folder, "mask.npy"), mask)
            row = "{area:,.0f} | {seconds:.1f} | {cpu:.1f} | {memory:.2f}"
            print(f"| {name} | {row.format(**isolated(time_boundary, path))} |", flush=True)


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    choice = parser.add_mutually_exclusive_group()
    for flag in ("--tuning", "--drums", "--speed"):
        choice.add_argument(flag, action="store_true")
    choice.add_argument("--labels", nargs="+", metavar=("FILE", "LABEL"))
    parser.add_argument("--blurs", action="store_true")
    parser.add_argument("--seed", type=int, default=100)
    arguments = parser.parse_args()
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore", jh.JaxhodgeWarning)
    if arguments.speed:
        judge_speed()
    elif arguments.blurs:
        solids = TUNING if arguments.tuning else JUDGED
        judge_blurs(None if arguments.drums else solids, arguments.seed)
    elif arguments.drums:
        judge_drums(arguments.seed)
    elif arguments.labels:
        judge_labels(arguments.labels[0], map(int, arguments.labels[1:]), arguments.seed)
    else:
        judge_solids(TUNING if arguments.tuning else JUDGED, arguments.seed)


if __name__ == "__main__":
    main()
