"""Run every contestant on this machine, check that they agree, and print the ratios."""

import argparse
import itertools
import json
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

from experiments.benchmark import matrix_peers, mesh_peers, ours
from experiments.benchmark.isolation import isolated
from experiments.benchmark.problems import PROBLEMS, SHAPES, TARGET

OUTPUT = Path(__file__).parents[1] / "output"
# Seconds for a peer's process to start and load its matrix.
START_UP = 3


def usage(run):
    return f"{run['cores']:.1f} cores, {run['threads']} threads, {run['memory']:.2f} GB"


def matrices(options):
    """40 values of one matrix. A SciPy route stops once it is slower than another."""
    for star in options.stars:
        for spacing, degree in PROBLEMS:
            own = isolated(ours.solve, spacing, degree, star)
            print(f"L_{degree}, h = {spacing}, {star}, {own['rows']} rows")
            print(f"  jaxhodge: {own['seconds']:.2f} s, {usage(own)}")
            with tempfile.TemporaryDirectory() as folder:
                path = Path(folder) / "matrix.npz"
                isolated(ours.export, spacing, degree, star, path)
                _matrix_peers(path, own, options.patience)


def _matrix_peers(path, own, patience):
    limit, residual = patience, 1e-3 * own["values"][-1]
    for route in matrix_peers.ROUTES:
        wait = (limit if route in matrix_peers.SCIPY else patience) + START_UP
        peer = isolated(matrix_peers.solve, route, path, ours.COUNT, residual, limit=wait)
        if "failed" in peer:
            print(f"  {route}: {peer['failed']}")
            continue
        difference = np.abs(np.divide(peer["values"], own["values"]) - 1).max()
        agrees = difference < 1e-4
        limit = min(limit, peer["seconds"]) if agrees else limit
        print(
            f"  {route}: {peer['seconds']:.1f} s, {peer['seconds'] / own['seconds']:.1f}×, "
            f"{usage(peer)}, {'agrees to' if agrees else 'DISAGREES by'} {difference:.0e}"
        )


def shapes(options):
    """N, T and C to 1e-3, each contestant at its best setting for each set."""
    results = {}
    for name, count in SHAPES.items():
        results[name] = contestants = {
            "jaxhodge": isolated(ours.ladder, name, count, TARGET),
            "NGSolve": isolated(mesh_peers.ngsolve_ladder, name, count, TARGET),
            "LaPy": isolated(mesh_peers.lapy_ladder, name, count, TARGET, options.patience),
        }
        print(f"{name}, {count} values of each set")
        totals = {}
        for who, result in contestants.items():
            if "failed" in result:
                print(f"  {who}: {result['failed']}")
                continue
            best = {key: min(runs, key=_rank) for key, runs in result["runs"].items()}
            totals[who] = sum(seconds for seconds, *_ in best.values())
            parts = "; ".join(f"{k} {s:.2f} s, {e:.1e} ({how})" for k, (s, e, how) in best.items())
            print(
                f"  {who}: {totals[who]:.2f} s, {totals[who] / totals['jaxhodge']:.1f}×, "
                f"{result['threads']} threads, {result['memory']:.2f} GB. {parts}"
            )
    (OUTPUT / "benchmark.json").write_text(json.dumps(results))
    _plot(results)


def _rank(run):
    seconds, error, _ = run
    return max(error, TARGET), seconds


def _plot(results):
    styles = {"jaxhodge": "o#0072B2", "NGSolve": "s#D55E00", "LaPy": "^#009E73"}
    figure, rows = plt.subplots(3, 3, sharex=True, sharey=True, figsize=(9, 7), layout="tight")
    for (name, contestants), row in zip(results.items(), rows, strict=True):
        for key, axes in zip("NTC", row, strict=True):
            for who, result in contestants.items():
                if runs := result.get("runs", {}).get(key):
                    seconds, errors, _ = zip(*runs, strict=True)
                    axes.loglog(seconds, errors, styles[who][0], c=styles[who][1:], label=who)
            axes.axhline(TARGET, color="grey", linewidth=0.8)
            axes.set(title=f"{name}, {key}", xlabel="time (s)", ylabel="largest relative error")
            axes.label_outer()
    rows[0, 0].legend(loc="lower left", ncols=3, fontsize="x-small", columnspacing=0.6)
    figure.savefig(OUTPUT / "benchmark.png", dpi=90)


def gradients(options):
    """Value and gradient, over the value alone."""
    for star in options.stars:
        for spacing, degree in PROBLEMS:
            few, many = (
                isolated(ours.gradient, spacing, degree, star, is_sampled)["ratio"]
                for is_sampled in (False, True)
            )
            print(f"L_{degree}, h = {spacing}, {star}: {few:.2f}× for 3, {many:.2f}× for 103,823")


def warm(options):
    """A solve after a 1% change of shape, over a cold one."""
    for star, (spacing, degree) in itertools.product(options.stars, PROBLEMS):
        for change in ours.CHANGES:
            run = isolated(ours.warm_start, spacing, degree, star, change)
            print(
                f"L_{degree}, {star}, {change}: {run['ratio']:.2f} of the time, "
                f"{run['products']:.2f} of the products"
            )


def large(options):
    """The same on grids so large that a cold solve starts from a coarser one."""
    for spacing, degree in ((0.03, 0), (0.02, 0), (0.04, 1)):
        for change in ours.CHANGES:
            run = isolated(ours.warm_start, spacing, degree, "sharp", change, 5)
            print(f"L_{degree}, h = {spacing}, {change}: {run['ratio']:.2f} of the time")


def scaling(options):
    """Half the spacing. Memory is the peak above that of an idle JAX."""
    for degree in (0, 1):
        coarse, fine = (isolated(ours.solve, h, degree, "sharp", 1) for h in (0.04, 0.02))
        growth = (fine["memory"] - fine["idle"]) / (coarse["memory"] - coarse["idle"])
        print(
            f"L_{degree}: {coarse['rows']} to {fine['rows']} rows takes "
            f"{fine['seconds'] / coarse['seconds']:.1f}× the time ({fine['seconds']:.1f} s) "
            f"and {growth:.1f}× the memory ({fine['memory']:.2f} GB in all)"
        )


def compilation(options):
    """A first call in a new process, and the command line's second run."""
    for spacing, degree in PROBLEMS:
        print(f"L_{degree}: {isolated(ours.first_call, spacing, degree)['compilation']:.1f} s")
    import mrcfile

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "ball.mrc"
        density = 1 - np.linalg.norm(ours.box(0.08).points(), axis=-1)
        mrcfile.write(path, density.astype(np.float32), voxel_size=1.0)
        variables = {k: v for k, v in os.environ.items() if not k.startswith("JAX_")}
        variables |= {"XDG_CACHE_HOME": folder, "JAX_LOG_COMPILES": "1"}
        for run in ("first", "second"):
            command = [sys.executable, "-m", "jaxhodge", "spectrum", path, "--level", "0"]
            log = subprocess.run(command, env=variables, capture_output=True, text=True, check=True)
            times = re.findall(r"Finished XLA compilation of .* in (\S+) sec", log.stderr)
            print(f"jaxhodge spectrum, {run} run: {sum(map(float, times)):.2f} s in XLA")


PARTS = {
    part.__name__: part for part in (matrices, shapes, gradients, warm, large, scaling, compilation)
}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, default=PARTS)
    parser.add_argument("--stars", nargs="+", default=["sharp", "smooth"])
    parser.add_argument("--patience", type=float, default=300, help="seconds for one peer's solve")
    options = parser.parse_args()
    OUTPUT.mkdir(exist_ok=True)
    sys.stdout.reconfigure(line_buffering=True)
    for name in options.only:
        print(f"\n{PARTS[name].__doc__} ({os.cpu_count()} cores, load {os.getloadavg()[0]:.1f})")
        PARTS[name](options)


if __name__ == "__main__":
    main()
