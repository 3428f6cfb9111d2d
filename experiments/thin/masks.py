"""Whether seeded masks with specks, noise and thin walls all get values, with default settings.

Run it as `python -m experiments.thin.masks`.
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

import jax
import numpy as np
from scipy import ndimage

import jaxhodge as jh
from experiments.errors.__main__ import MOST_PROGRAMS

# Masks of one size share most of their programs, and compiling takes longer than solving.
SIDES = {2: (48, 75, 60), 3: (16, 22)}


def random_mask(index, dim, seed=0):
    """Return a blob with specks, one with flipped voxels, thin walls, or a porous mass, in turn."""
    rng = np.random.default_rng([seed, dim, index])
    sides = np.full(dim, rng.choice(SIDES[dim]))
    radii = np.linalg.norm(np.indices(sides).T - (sides - rng.uniform(0, 2, dim)) / 2, axis=-1)

    def field(width):
        values = ndimage.gaussian_filter(rng.normal(size=sides), width)
        return values / values.std()

    depths = 0.35 * sides[0] - radii + 0.03 * sides[0] * field(sides[0] / 10)
    noise = rng.random(sides) < 10 ** rng.uniform(-3, -1.5)
    masks = [
        (depths > 0) | noise,
        (depths > 0) ^ noise,
        (np.abs(depths) < rng.uniform(0.45, 1)) | noise,
        (depths > 0) & (field(rng.uniform(0.7, 2)) > rng.uniform(-1, 0.3)),
    ]
    return np.pad(masks[index % len(masks)], 1)


def analysed(mask, folder, count=20):
    """Return the analysis of a mask, as a file."""
    np.save(path := Path(folder) / "mask.npy", mask)
    with warnings.catch_warnings(action="ignore", category=jh.JaxhodgeWarning):
        return jh.analyse(path, count)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dim", type=int, default=2)
    parser.add_argument("--masks", type=int, default=500)
    parser.add_argument("--seed", type=int, default=0)
    options, seconds, failures = parser.parse_args(), [], 0
    masks = [random_mask(index, options.dim, options.seed) for index in range(options.masks)]
    with tempfile.TemporaryDirectory() as folder:
        for index, mask in sorted(enumerate(masks), key=lambda pair: (len(pair[1]), pair[0] % 4)):
            began = time.perf_counter()
            try:
                found = analysed(mask, folder)
                outcome = f"{found.betti}, T1 = {found.T[0]:.3g} ± {found.error['T'][0]:.2g}"
            except jh.JaxhodgeError as error:
                outcome, failures = f"FAILED: {error}", failures + 1
            seconds.append(time.perf_counter() - began)
            print(f"Mask {index}, {seconds[-1]:.0f} s: {outcome}", flush=True)
            if len(jax.devices()[0].client.live_executables()) > MOST_PROGRAMS:
                jax.clear_caches()
    print(f"{failures} failed. Median {np.median(seconds):.0f} s, longest {max(seconds):.0f} s.")


if __name__ == "__main__":
    main()
