"""The search over solids that are built on a skeleton."""

from .search import hear_skeleton
