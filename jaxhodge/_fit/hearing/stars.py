"""Hearing a star-shaped body, with star-shaped holes and gently bent tunnels."""

import dataclasses
import itertools
import math

import numpy as np

from ..._errors import InputError
from ...shapes import LevelSet
from ..boundary import drawn_betti
from ..brief import Brief
from ..constraints import Constraints
from ..parameters import Parameters
from ..result import Fit
from ..search import LEAST_SQUARES_STEPS, Search, report, with_holes
from ..target import DEFAULT_RTOL
from .families import lopsided, neutral_family
from .grids import star_grid

_DEFAULT_STARTS = {2: 8, 3: 4}


def hear_star(brief: Brief, dim: int) -> Fit:
    """Fit a disk or ball whose radius varies by Fourier modes or spherical harmonics."""
    family = neutral_family(brief.betti or (1,) + (0,) * dim, brief.detail)
    grid = star_grid(brief.target.values, dim, family.reach, brief.detail)
    wanted = brief.betti or (1,)

    def keep_topology(shape: LevelSet) -> None:
        if (found := drawn_betti(shape, grid))[: len(wanted)] != wanted:
            raise InputError(
                f"The start has the Betti numbers {found}, since the grid does not resolve all "
                "its parts. Give a higher `detail`, or `betti` for the large features only."
            )

    constraints = Constraints.read(family.frozen, None, family.scales)
    holed = with_holes(family.shape, grid, constraints)
    families = itertools.chain(
        [Parameters(family.shape, grid, constraints)],
        itertools.islice(holed, int(brief.betti is None)),
    )
    search = Search(
        brief.target,
        grid,
        penalty=None,
        optimiser=None,
        rtol=math.hypot(brief.noise, DEFAULT_RTOL),
        max_steps=LEAST_SQUARES_STEPS,
        rng=np.random.default_rng(brief.seed),
        journal=brief.journal,
        progress=brief.progress,
        check=keep_topology,
    )
    starts = brief.starts or math.ceil(brief.effort * _DEFAULT_STARTS[dim])
    best = search.best(families, starts)
    parameters = best.model.parameters
    is_lopsided = parameters.entries(lopsided(parameters.shape(parameters.start)))
    # A lopsided bulge is heard only as its square. So in 3D, where the grid is coarse, one that
    # came with a random start stays, or even grows to mimic the grid's error.
    if dim == 3 and is_lopsided.any():
        best = search.plainer(best, is_lopsided)
    result = report(search, best)
    return dataclasses.replace(result, betti=drawn_betti(result.shape, grid))
