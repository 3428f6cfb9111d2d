"""Whatever `load` returns."""

from typing import TypeAlias

from .graph import Graph
from .mesh import Mesh
from .region import Region

Loaded: TypeAlias = Region | Mesh | Graph
