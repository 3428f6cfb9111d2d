"""Print the errors and processor times of the spline star and of NGSolve."""

import argparse
import sys

from experiments import optimal_drums
from experiments.benchmark.digits import ours, peer, problems
from experiments.benchmark.isolation import isolated

# Their meshes would need grading towards edges, which is not set up for the peer. They are
# solved with `rtol` alone.
WITHOUT_PEER = ("thick_l", "fichera")


def compare(name, options):
    print(f"{name}, to {problems.target(name):g}")
    contestants = {
        "NGSolve": (peer.quickest, name, options.patience),
        "fixed": (ours.on_coarsest_grids, name, options.seed),
        "rtol": (ours.to_tolerance, name, options.seed),
    }
    for who in options.who:
        if who != "rtol" and name in WITHOUT_PEER:
            continue
        result = isolated(*contestants[who])
        if "failed" in result:
            print(f"  {who}: {result['failed']}")
            continue
        seconds, errors, _ = zip(*result["sets"].values(), strict=True)
        parts = [f"{k} {s:.2f} s, {e:.1e} ({how})" for k, (s, e, how) in result["sets"].items()]
        print(
            f"  {who}: {sum(seconds):.2f} s, {max(errors):.1e}, {result['memory']:.1f} GB, "
            f"compilation {result.get('compilation', 0):.1f} s.",
            "; ".join(parts + result.get("warnings", [])),
        )


def main():
    rows, contestants = [*problems.TARGETS, "gradients", "optimal"], ["NGSolve", "fixed", "rtol"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=rows, default=rows)
    parser.add_argument("--who", nargs="+", choices=contestants, default=contestants)
    parser.add_argument("--seed", type=int, default=7, help="of the poses")
    parser.add_argument("--patience", type=float, default=40, help="seconds for one peer's solve")
    options = parser.parse_args()
    sys.stdout.reconfigure(line_buffering=True)
    for name in options.only:
        if name == "gradients":
            for dim in (2, 3):
                print(f"gradient in {dim}D:", isolated(ours.gradient, dim, options.seed))
        elif name == "optimal":
            optimal_drums.report(optimal_drums.INDICES)
        else:
            compare(name, options)


if __name__ == "__main__":
    main()
