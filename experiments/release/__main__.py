"""Time the last release and the working tree side by side, and print a Markdown table.

Each measurement is a process of its own, with empty caches. The two sides take turns, for
compiled solves at every timed run. Each figure is the median over the repeats.
"""

import argparse
import os
import sys
import tempfile
from pathlib import Path

from experiments.release.comparison import HEADER, compare
from experiments.release.rows import GROUPS, experiments
from experiments.release.sides import RELEASE, WORKING_TREE, check_source, unpack_release


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=GROUPS, default=GROUPS, help="groups of rows")
    parser.add_argument(
        "--match", default="", metavar="TEXT", help="only work with this in its name"
    )
    parser.add_argument("--repeats", type=int, default=3, help="runs of each side (default: 3)")
    parser.add_argument(
        "--release", type=Path, metavar="FOLDER", help=f"a copy of {RELEASE} (default: ask git)"
    )
    options = parser.parse_args()
    chosen = [one for one in experiments(options.only) if options.match in one.name]
    if options.repeats < 1 or not chosen:
        parser.error("Nothing would run. Give at least one repeat, and a text that some row has.")
    sys.stdout.reconfigure(line_buffering=True)
    with tempfile.TemporaryDirectory() as folder:
        sources = (options.release or unpack_release(Path(folder))).resolve(), WORKING_TREE
        for source in sources:
            check_source(source)
        print(f"{os.cpu_count()} cores, load {os.getloadavg()[0]:.1f}, {options.repeats} repeats\n")
        print(HEADER)
        failures = [not compare(one, sources, options.repeats) for one in chosen]
    sys.exit(any(failures))


if __name__ == "__main__":
    main()
