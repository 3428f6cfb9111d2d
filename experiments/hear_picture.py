"""Draw the README's picture: eigenvalues from NGSolve, and the outlines heard from them.

Run it as `python -m experiments.hear_picture`.
"""

from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

import jaxhodge as jh
from experiments.hear import BODIES, limbed
from jaxhodge._fit import outlines

NAMES = "gecko", "letter-S", "hook", "letter-Y", "body-3"
COLOURS = {"N": "#0072B2", "T": "#D55E00"}
PATH = Path(__file__).parents[1] / "docs/images/heard.png"


def draw(heard):
    """Save the picture of these shapes, by the name of their drum."""
    figure = Figure(figsize=(2.4 * len(heard), 3.3), layout="constrained")
    panels = figure.subplots(2, len(heard), height_ratios=(1, 4))
    for (name, shape), (top, bottom) in zip(heard.items(), panels.T, strict=True):
        entry, truth, radius = limbed(name)
        grid = jh.Grid([-1.6 * radius] * 2, [1.6 * radius] * 2, radius / 100)
        overlay = jh.align(shape, truth, grid)
        top.eventplot(
            [np.sqrt(entry[key]) for key in COLOURS], colors=COLOURS.values(), linewidths=0.7
        )
        top.set(xticks=[], xlabel="↓", frame_on=False)
        top.set_yticks([0, 1], list(COLOURS))
        top.tick_params(length=0)
        bottom.fill(*outlines(overlay.shape, grid)[0].T, color="#56B4E9", label="heard")
        bottom.fill(*np.asarray(truth.vertices).T, fill=False, linestyle="--", label="true")
        bottom.set_aspect("equal", "datalim")
        bottom.set(xticks=[], yticks=[], frame_on=False, xlabel=f"overlap {overlay.iou:.2f}")
    figure.legend(*bottom.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(PATH, dpi=110)


if __name__ == "__main__":
    draw({name: jh.hear({key: BODIES[name][key] for key in "NT"}, 2).shape for name in NAMES})
