"""What a file holds, whatever its format: a region, a mesh or a graph, and how each is made."""

from .balls import POINT_OPTIONS, ball_region, point_region
from .extras import require
from .graph import Graph, graph_from_pairs
from .leeway import Leeway
from .loaded import Loaded
from .mesh import Listed, Mesh
from .region import Region, shape_region, with_notes
from .sampling import inside_on, levels_at, levels_on
from .source import Source, warn
from .space import SCANNER, Space, VoxelArray
from .surfaces import (
    Simplices,
    boundary,
    check_indices,
    clean_mesh,
    faces,
    filled_region,
    measures,
    pulled_apart,
    solid_region,
    split_polygons,
    tetrahedra_of,
    vertex_labels,
    welded,
)
from .voxels import (
    Coverage,
    Selection,
    border,
    colour_coverage,
    raster_region,
    rounded_labels,
    select_voxels,
    voxel_sides,
)
