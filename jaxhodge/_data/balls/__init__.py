"""Regions that are unions of balls: molecules and point clouds."""

from .union import POINT_OPTIONS, ball_region, point_region
