"""How well shapes come back from their spectra: the table of `docs/fitting.md`.

Run it as `python -m experiments.hear`, or name some cases. No start or setting depends on the
answer: fits use the defaults of `jh.hear`, and the true shape only measures the overlap.
"""

import argparse
import dataclasses
import json
import tempfile
import time
import warnings
from pathlib import Path

import jax
import numpy as np
import scipy.ndimage
from PIL import Image

import jaxhodge as jh
from experiments.reference_shapes import REFERENCE, placed, reference_shape
from jaxhodge import shapes

# Cells across the grid on which two shapes are compared.
COMPARISON_CELLS = {2: 400, 3: 96}
# The comparison of sets in 3D: how many solids, their highest harmonic, and values in all.
SOLIDS, SOLID_DETAIL, SOLID_VALUES = 4, 3, 24
# How often the isospectral pair is laid on the grid.
PLACEMENTS = 20
# The balls that stand for each straight limb of a true solid.
BALLS = 24
BODIES = {
    name: body
    for file in ("hear_outlines.json", "hear_bodies.json")
    for name, body in json.loads(Path(__file__).with_name(file).read_text())["bodies"].items()
}


def overlap(result, truth, radius):
    """Return the IoU of a fit with the true shape, which lies within `radius` of the origin."""
    dim, half = result.grid.dim, 1.05 * max(radius, *result.grid.upper)
    grid = jh.Grid([-half] * dim, [half] * dim, 2 * half / COMPARISON_CELLS[dim])
    return jh.align(result.shape, truth, grid).iou


def describe(result, iou):
    return (
        f"IoU {iou:.4f}, {result.status}, misfit {result.misfit:.4%}, "
        f"Betti numbers {result.betti}, alternatives {len(result.alternatives)}, "
        f"starts {len(result.start_misfits)}, solves {result.evaluations}"
    )


def hear_reference(name, sets, *, unit=1.0, noise=0.0, knows_betti=True):
    entry, rng = REFERENCE[name], np.random.default_rng(0)
    target = {
        key: np.multiply(entry[key], 1 + noise * rng.standard_normal(len(entry[key]))) / unit**2
        for key in sets
    }
    betti = entry["betti"] if knows_betti else None
    result = jh.hear(target, entry["dim"], betti=betti, noise=noise)
    truth, radius = reference_shape(name)
    return describe(result, overlap(result, truth.scale(unit), unit * radius))


def random_drums():
    overlaps = []
    for drum in json.loads(Path(__file__).with_name("hear_drums.json").read_text())["drums"]:
        result = jh.hear({"N": drum["N"], "T": drum["T"]}, 2, betti=[1])
        truth = shapes.Star(1.0, drum["cos"], drum["sin"])
        overlaps.append(overlap(result, truth, float(truth.radius(np.arange(0, 7, 0.01)).max())))
        print(f"<!-- drum {len(overlaps)}: {describe(result, overlaps[-1])} -->", flush=True)
    reached = np.count_nonzero(np.array(overlaps) >= 0.98)
    return f"IoU ≥ 0.98 for {reached}; median {np.median(overlaps):.4f}, least {min(overlaps):.4f}"


def limbed(name):
    """Return a body of `hear_bodies.json` or `hear_outlines.json`: record, shape and radius."""
    entry = BODIES[name]
    if "vertices" in entry:
        vertices = np.array(entry["vertices"])
        vertices -= (vertices.min(axis=0) + vertices.max(axis=0)) / 2
        return entry, shapes.Polygon(vertices), np.abs(vertices).max()
    if "limbs" in entry:
        rods = [np.outer(np.linspace(0, 1, BALLS), end) for end, _ in entry["limbs"]]
        radii = [entry["hub"], *np.repeat([radius for _, radius in entry["limbs"]], BALLS)]
        radii[BALLS::BALLS] = [entry["knob"] * radius for radius in radii[BALLS::BALLS]]
        centres = np.vstack([np.zeros(3), *rods])
    else:
        angles = np.linspace(0, np.pi / 2, 2 * BALLS)
        centres = entry["major"] * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
        radii = entry["minor"]
    centres -= (centres.min(axis=0) + centres.max(axis=0)) / 2
    return entry, shapes.Balls(centres, radii), np.abs(centres).max() + np.max(radii)


def hear_body(name):
    entry, truth, radius = limbed(name)
    target = {key: entry[key] for key in "NTC" if key in entry}
    wall, cpu = time.perf_counter(), time.process_time()
    result = jh.hear(target, len(target))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    iou = overlap(result, truth, radius)
    return iou, result, f"{describe(result, iou)}; heard in {wall:.0f} s ({cpu:.0f} s of CPU)"


def hear_bodies(prefix, goal):
    """Hear every body whose name begins with `prefix`, and count those that reach `goal`."""
    overlaps, false_matches = [], 0
    for name in (name for name in BODIES if name.startswith(prefix)):
        iou, result, text = hear_body(name)
        overlaps.append(iou)
        false_matches += result.status == "matched" and iou < 0.9
        print(f"<!-- {name}: {text} -->", flush=True)
    reached = np.count_nonzero(np.array(overlaps) >= goal)
    return (
        f"IoU ≥ {goal} for {reached} of {len(overlaps)}; median {np.median(overlaps):.4f}, "
        f"least {min(overlaps):.4f}; {false_matches} matched below 0.9"
    )


def fit_letter():
    """Fit a `Spline` to the letter C, from an even band round most of a circle."""
    entry, truth, radius = limbed("letter-C")
    arc = np.exp(1j * np.pi * np.linspace(-0.7, 0.7, 11))
    ends = arc[[0, -1]] * (1 + 0.3j * np.array([-1, 1]))
    points = np.concatenate([1.3 * arc, ends[1:], 0.7 * arc[::-1], ends[:1]])
    start = shapes.Spline(np.stack([points.real, points.imag], axis=1))
    grid = jh.Grid((-1.8, -1.8), (1.8, 1.8), 0.06)
    target = {key: entry[key][:16] for key in "NT"}
    result = jh.fit(start, target, grid, starts=1, max_steps=10)
    first = overlap(dataclasses.replace(result, shape=start), truth, radius)
    return f"{describe(result, overlap(result, truth, radius))}; the start's IoU is {first:.2f}"


def isospectral_pair():
    """Place the pair on the grid in several ways, since each cuts the corners differently."""
    gaps, shares = [], []
    for seed in (None, *range(PLACEMENTS - 1)):
        one, other = (
            jh.reduced_spectra(*placed(name, 0.04, seed), 10, sets="N")
            for name in ("gww_1", "gww_2")
        )
        gaps.append(np.max(np.abs(one.N / other.N - 1)))
        shares.append(np.max(np.abs(one.N - other.N) / (one.error.N + other.error.N)))
    return (
        f"agree in {np.count_nonzero(np.array(shares) <= 1)} of {PLACEMENTS} placements; at most "
        f"{max(gaps):.2%} apart, and {max(shares):.2f} of the stated errors"
    )


def optimal_drums():
    """Give every k the same starts: one disk, and two disks apart."""
    modes = np.zeros(8)
    one = shapes.Star(1.0, modes, modes)
    two = shapes.Union(*(shapes.Star(0.7, modes[:3], modes[:3], [x, 0]) for x in (-1.1, 1.1)))
    # Steps that shrink with the harmonic's order keep the random starts smooth.
    taper = np.minimum(2 / np.arange(1, 9), 1) ** 2
    grid = jh.Grid((-2.43, -1.89), (2.43, 1.89), 0.06)
    excesses = []
    for k, least in enumerate(REFERENCE["optimal_area_1"]["min_lambda_k"][:6]):
        designs = [
            jh.design(start, lambda s, k=k: s.N[k], grid, volume=1, count=k + 1, **options)
            for start, options in [
                (one, {"frozen": ["center"], "scales": {"cos": taper, "sin": taper}, "starts": 3}),
                (two, {"frozen": ["shapes.0.center", "shapes.1.center"], "starts": 2}),
            ]
        ]
        best = min(designs, key=lambda design: design.value)
        finer = best.grid.rescaled(1 / 3)
        spectra = jh.reduced_spectra(best.shape, finer, 6, sets="N")
        excesses.append(float(spectra.N[k] * jh.volume(best.shape, finer, "sharp")) / least - 1)
        print(f"<!-- k = {k + 1}: {[d.start_values for d in designs]} -->", flush=True)
    return ", ".join(f"{excess:+.2%}" for excess in excesses)


def sets_in_3d():
    """Fit random solids from one start each, to spectra from the other star on a finer grid."""
    rng = np.random.default_rng(0)
    degrees = np.floor(np.sqrt(np.arange(1, (SOLID_DETAIL + 1) ** 2)))
    grid = jh.Grid([-1.62] * 3, [1.62] * 3, 0.09)
    overlaps = {"N": [], "NT": [], "NTC": []}
    for _ in range(SOLIDS):
        truth = shapes.Harmonic(1.0, (degrees > 1) * rng.normal(0, 0.08 / degrees))
        spectra = jh.reduced_spectra(truth, grid, SOLID_VALUES)
        for sets, found in overlaps.items():
            target = {key: getattr(spectra, key)[: SOLID_VALUES // len(sets)] for key in sets}
            result = jh.hear(target, 3, betti=[1], detail=SOLID_DETAIL, starts=1)
            found.append(overlap(result, truth, grid.upper[0]))
            print(f"<!-- {sets}: {describe(result, found[-1])} -->", flush=True)
    return "; ".join(
        f"{sets}: {sum(iou >= 0.97 for iou in found)} of {SOLIDS}, mean IoU {np.mean(found):.3f}"
        for sets, found in overlaps.items()
    )


def real_object(folder, name, heard_with=None, **selection):
    """Hear a file's spectra as `jaxhodge hear` would, except for the options `heard_with`."""
    if folder is None:
        return "not run: give --files"
    region = jh.load(folder / name, **selection)
    dim = region.grid.dim
    analysis = jh.analyse(region, (heard_with or {}).get("count", 40 if dim == 2 else 20))
    noise = {key: analysis.error[key] / values for key, values in analysis.spectra.items()}
    options = {"betti": analysis.betti, "noise": noise} | (heard_with or {})
    result = jh.hear(analysis.spectra, dim, **options)
    lower, upper = np.array([region.grid.lower, region.grid.upper])
    truth, reach = shapes.Translate(region.shape, -(lower + upper) / 2), np.max(upper - lower) / 2
    first = overlap(dataclasses.replace(result, shape=result.history[0].shape), truth, reach)
    return f"{describe(result, overlap(result, truth, reach))}; the start's IoU is {first:.2f}"


def whole_horse(folder, count, effort):
    """Hear the horse with its hole of 6 pixels filled, which no outline of `hear` could hold."""
    if folder is None:
        return "not run: give --files"
    is_dark = np.array(Image.open(folder / "horse.png").convert("L")) < 128
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "horse.png")
        Image.fromarray(~scipy.ndimage.binary_fill_holes(is_dark)).save(path)
        options = {"count": count, "effort": effort, "noise": 2e-3}
        return real_object(path.parent, path.name, options, smooth=True)


def cases(folder):
    """Return, by name, what each case must reach and how to measure it."""
    single = {"mitten": 0.98, "bean": 0.98, "tee": 0.98, "hook": 0.95, "gecko": 0.95}
    single |= {"sausage": 0.9, "tripod": 0.9}
    return {
        **{
            name: (f"IoU ≥ {goal}", lambda n=name: hear_body(n)[2]) for name, goal in single.items()
        },
        "letters": ("IoU ≥ 0.93 for 4 of 5", lambda: hear_bodies("letter", 0.93)),
        "bodies": ("IoU ≥ 0.95 for 17 of 20", lambda: hear_bodies("body", 0.95)),
        "ellipses": ("IoU ≥ 0.99", lambda: hear_bodies("ellipse", 0.99)),
        "fit-C": ("IoU > 0.78", fit_letter),
        "star": ("IoU ≥ 0.99", lambda: hear_reference("star", "NT")),
        "ellipse": ("IoU ≥ 0.99", lambda: hear_reference("ellipse", "NT")),
        "star-tiny": ("IoU ≥ 0.99", lambda: hear_reference("star", "NT", unit=1e-6)),
        "ellipse-huge": ("IoU ≥ 0.99", lambda: hear_reference("ellipse", "NT", unit=1e6)),
        "star-N": ("IoU ≥ 0.98", lambda: hear_reference("star", "N")),
        "star-noisy": ("IoU ≥ 0.95", lambda: hear_reference("star", "NT", noise=0.005)),
        "drums": ("IoU ≥ 0.98 for 18 of 20", random_drums),
        "annulus": ("IoU ≥ 0.95", lambda: hear_reference("annulus", "NT", knows_betti=False)),
        "ellipsoid": ("IoU ≥ 0.97", lambda: hear_reference("ellipsoid", "NTC")),
        "torus": ("IoU ≥ 0.95", lambda: hear_reference("torus", "NTC")),
        "shell": ("IoU ≥ 0.95", lambda: hear_reference("shell", "NTC")),
        "isospectral": ("N within the errors", isospectral_pair),
        "optimal": ("Within 1%", optimal_drums),
        "sets": ("", sets_in_3d),
        "horse": ("IoU ≥ 0.85", lambda: whole_horse(folder, count=100, effort=3.0)),
        "vertebra": ("", lambda: real_object(folder, "example_seg.nii.gz", label=31)),
        "vertebra-close": (
            "",
            lambda: real_object(
                folder, "example_seg.nii.gz", {"noise": 0.01, "starts": 1}, label=31, smooth=True
            ),
        ),
    }


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(cases(None))}")
    parser.add_argument("--files", type=Path, help="a folder with horse.png and example_seg.nii.gz")
    arguments = parser.parse_args()
    known = cases(arguments.files)
    if unknown := set(arguments.cases) - set(known):
        parser.error(f"there is no case {unknown.pop()!r}")
    jax.config.update("jax_enable_x64", True)
    warnings.simplefilter("ignore", jh.JaxhodgeWarning)
    print("| Case | Goal | Measured | Wall (s) | CPU (s) |\n| --- | --- | --- | --- | --- |")
    for name in arguments.cases or known:
        goal, measure = known[name]
        wall, cpu = time.perf_counter(), time.process_time()
        outcome = measure()
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        print(f"| {name} | {goal} | {outcome} | {wall:.0f} | {cpu:.0f} |", flush=True)


if __name__ == "__main__":
    main()
