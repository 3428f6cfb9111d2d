"""The drums of area 1 with the least λ₅ to λ₁₀. Run it as `python -m experiments.optimal_drums`.

The smooth star searches from starts with two, three and four lobes, and splines polish the best.
"""

import argparse
import time
import warnings

import jax
import numpy as np

import jaxhodge as jh
from experiments.reference_shapes import REFERENCE

INDICES = range(5, 11)
ROUGH_MODES, FINE_MODES = 8, 32
BOX = (-1.92, -1.92), (1.92, 1.92)


def improved(start, index, spacing, **options):
    taper = np.minimum(3 / np.arange(1, len(start.cos) + 1), 1)
    return jh.design(
        start,
        lambda spectra: spectra.N[index - 1],
        jh.Grid(*BOX, spacing),
        volume=1,
        count=index,
        frozen=["center"],
        scales={"cos": taper, "sin": taper},
        **options,
    )


def least(index):
    """Return the value of the best drum, from a finer solve than any in the search."""
    lobed = [jh.shapes.Star(1.0, 0.15 * one, 0 * one) for one in np.eye(ROUGH_MODES)[1:4]]
    rough = min((improved(s, index, 0.06, starts=2) for s in lobed), key=lambda d: d.value)
    star = rough.shape.shape
    waves = (np.pad(part, (0, FINE_MODES - ROUGH_MODES)) for part in (star.cos, star.sin))
    start = jh.shapes.Star(star.r0, *waves)
    best = improved(start, index, 0.08, star="spline", starts=1, max_steps=60).shape.shape
    area = np.pi * (best.r0**2 + (best.cos @ best.cos + best.sin @ best.sin) / 2)
    found = jh.reduced_spectra(best, jh.Grid(*BOX, 0.1), index, star="spline", sets="N", rtol=1e-6)
    return float(found.N[-1] * area)


def report(indices):
    """Print each least value beside the published one."""
    jax.config.update("jax_enable_x64", True)
    warnings.filterwarnings("ignore", "The design ran out of steps")
    for index in indices:
        began, value = time.process_time(), least(index)
        known = REFERENCE["optimal_area_1"]["min_lambda_k"][index - 1]
        seconds = time.process_time() - began
        print(f"λ{index}: {value:.4f}, {value / known - 1:+.3%} in {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", type=int, default=INDICES)
    report(parser.parse_args().only)
