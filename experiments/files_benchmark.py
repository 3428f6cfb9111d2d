"""Time and memory of `jaxhodge spectrum` on public files, each in a first run of its own.

Run it as `python -m experiments.files_benchmark FOLDER [NAME ...]`. The expected Betti numbers
come from GUDHI, SciPy and trimesh. A file that the folder lacks is passed over.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

OUTPUT = Path(__file__).parent / "output" / "files"
CASES = {
    "plate_holes.STL": ("", [1, 5, 0, 0]),
    "EMD-3001.map": ("--level 0.33", [79, 0, 0, 0]),
    "anatomical.nii": ("--level 3000", [1, 21, 96, 0]),
    "1crn.pdb": ("--probe 1.4", None),
    "beams.msh": ("", [1, 1, 0, 0]),
    "cubeTetra.vtk": ("", [1, 0, 0, 0]),
    "CT_pitch.nii.gz": ("--level 80", [3, 39, 34, 0]),
    "tore3D_1307.off": ("--radius 0.18", [1, 2, 1, 0]),
    "reference.ply": ("--surface", [1, 1, 0]),
    "quadknot.obj": ("", [1, 1, 0, 0]),
    "EMD-3197.map": ("--level 1", [2, 0, 0, 0]),
    "C60.xyz": ("", [1, 0, 1, 0]),
    "1CRN.cif": ("", None),
    "cylinder.vtk": ("", [1, 0, 0, 0]),
    "20mm-xyz-cube.stl": ("", [1, 0, 0, 0]),
    "fuze.ply": ("", [1, 0, 0, 0]),
    "torus.off": ("", [1, 1, 0, 0]),
    "ballA.off": ("", [1, 0, 0, 0]),
    "square-mesh.off": ("--surface", [1, 0, 0]),
    "betaGal_cropped.mrc": ("--level 0.03", [1, 5, 0, 0]),
    "example_seg.nii.gz": ("--label 31", [1, 1, 0, 0]),
    "horse.png": ("", [1, 1, 0]),
    "cog-8x.png": ("", [1, 1, 0]),
}


def first_run(path, options):
    """Return the record (None on failure), the seconds, and the use of resources."""
    command = [sys.executable, "-m", "jaxhodge", "spectrum", path, *options.split(), "--json"]
    result, log = (OUTPUT / f"{path.name}.{suffix}" for suffix in ("json", "log"))
    with tempfile.TemporaryDirectory() as cache, result.open("w") as out, log.open("w") as err:
        start = time.perf_counter()
        environment = os.environ | {"JAX_COMPILATION_CACHE_DIR": cache}
        process = subprocess.Popen(command, stdout=out, stderr=err, env=environment)
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    return None if status else json.loads(result.read_text()), seconds, usage


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", help="default: all")
    arguments = parser.parse_args()
    OUTPUT.mkdir(parents=True, exist_ok=True)
    print("| File | Options | Betti numbers | Median error | Seconds | CPU seconds | GB |")
    print("| --- " * 7 + "|")
    for name in arguments.names or CASES:
        if not (arguments.folder / name).exists():
            continue
        options, expected = CASES[name]
        record, seconds, usage = first_run(arguments.folder / name, options)
        betti, error = f"failed: see {name}.log", ""
        if record is not None:
            is_right = expected in (None, record["betti"])
            betti = f"{tuple(record['betti'])}{'' if is_right else f', not {expected}'}"
            shares = [np.divide(errors, record[key]) for key, errors in record["error"].items()]
            error = f"{100 * np.median(shares):.2g}%"
        # Linux counts the peak in kilobytes.
        costs = (
            f"{seconds:.0f} | {usage.ru_utime + usage.ru_stime:.0f} | {usage.ru_maxrss / 1e6:.1f}"
        )
        row = [name, options and f"`{options}`", betti, error, costs]
        print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
