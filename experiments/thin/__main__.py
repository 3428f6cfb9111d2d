"""Whether the stated errors cover the true ones where a feature is too thin for the grid.

Run it as `python -m experiments.thin`. A value counts as covered if it lies within its stated error
and the reference's accuracy.
"""

import argparse
import collections
import warnings

import jax
import numpy as np

import jaxhodge as jh
from experiments.errors.__main__ import MOST_PROGRAMS
from experiments.thin.cases import COUNT, thin_case


def errors_of(found, reference):
    """Return the true relative errors of all sets, less the reference's, and the stated ones."""
    spectra, accuracy = reference
    exact = np.concatenate([values[:COUNT] for values in spectra.values()])
    values = np.concatenate([getattr(found, name) for name in spectra])
    stated = np.concatenate([found.error[name] for name in spectra])
    return np.maximum(np.abs(values / exact - 1) - accuracy, 0), stated / exact


def solved(index, seed, star):
    """Return the kind of a case, its width in cells, and its `errors_of`."""
    kind, cells, grid, case = thin_case(index, seed)
    reference = case.reference()
    options = {"sets": list(reference[0]), "capacity": grid.size // (grid.dim - 1)}
    with warnings.catch_warnings(action="ignore", category=jh.JaxhodgeWarning):
        found = jh.reduced_spectra(
            case.shape, grid, COUNT, star=star, **options, **case.medium or {}
        )
    return kind, cells, *errors_of(found, reference)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--star", default="sharp")
    parser.add_argument("--shapes", type=int, default=300, help="how many, of the same sequence")
    parser.add_argument("--seed", type=int, default=0, help="of the sequence; constants are from 1")
    options = parser.parse_args()

    groups = collections.defaultdict(list)
    for index in range(options.shapes):
        try:
            kind, cells, true, stated = solved(index, options.seed, options.star)
        except jh.JaxhodgeError as error:
            print(f"Shape {index}: {error}", flush=True)
            continue
        if (worst := np.max(true / stated)) > 2:
            print(f"{index} ({kind}, {cells:.2f} cells): {worst:.1f} times", flush=True)
        for label in (kind, "all"):
            groups[label].append((true, stated))
        if len(jax.devices()[0].client.live_executables()) > MOST_PROGRAMS:
            jax.clear_caches()
    print("| Kind | Shapes | Covered | Most true / stated | Median true | Median stated |")
    print("| --- " * 6 + "|")
    for label, runs in sorted(groups.items()):
        true, stated = np.concatenate(runs, axis=1)
        print(
            f"| {label} | {len(runs)} | {np.mean(true <= stated):.1%} "
            f"| {np.max(true / stated):.2f} | {np.median(true):.2%} | {np.median(stated):.1%} |"
        )


if __name__ == "__main__":
    main()
