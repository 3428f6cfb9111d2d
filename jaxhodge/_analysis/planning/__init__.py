"""What to solve on: a grid and its spacing, or a mesh and its refinements."""

from .boxes import in_one_box, in_standard_box
from .plan import OnGrid, choose_plan
from .refinement import Refinement, growth, is_worth_refining, refined, unpinched
from .resolution import (
    MEMORY_LIMIT,
    Survey,
    check_memory,
    choose_grid,
    describe,
    finer_grid,
    thinnest_part,
)
from .thin import Resolved, resolving_grid
