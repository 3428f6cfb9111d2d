"""From the centres of balls to a region: the steps that molecules and points share."""

from collections.abc import Sequence

import numpy as np
import scipy
from numpy.typing import NDArray

from ..._advice import worded
from ..._errors import InputError
from ..._memory import check_loading
from ...shapes import Atoms, LevelSet, nearest_ball
from ..origin import local_origin, origin_notes, translation
from ..region import Region
from ..sampling import betti_and_volume, enclosing_grid, inside_on
from ..signed_distance import SignedDistance
from ..source import Source
from ..surfaces import vertex_labels
from .alpha import ball_betti, steady_radii
from .excluded import ExcludedSurface

POINT_OPTIONS = ("radius", "largest")

# Random points that estimate a volume to about half a percent.
_VOLUME_SAMPLES = 40_000
# The sum of 32 Gaussians is below 1 at this many radii from their centres.
_GAUSSIAN_REACH = 1.6
# The peak memory of loading random points in each dimension, nearly all of it in GUDHI.
_BYTES_PER_POINT = {2: 2000, 3: 9000}


def point_region(
    source: Source,
    points: NDArray,
    remarks: Sequence[str] = (),
    *,
    radius: float | None = None,
    largest: bool = False,
) -> Region:
    """Return the union of equal balls round points in the plane or in space.

    The reader's `remarks` end the notes.
    """
    if not np.isfinite(points).all():
        raise InputError(f"Some coordinates in {source.path} are NaN or infinite. Remove them.")
    listed, points = len(points), np.unique(points.astype(np.float64), axis=0)
    dim, notes = points.shape[1], []
    check_loading(
        len(points) * _BYTES_PER_POINT[dim],
        f"The {len(points):,} points of {source.path}",
        "Save fewer of them, or a surface or a mask of the shape.",
    )
    if radius is None:
        low, high = steady_radii(source.path, points)
        radius = float(f"{(low + high) / 2:.3g}")
        notes.append(
            worded(
                f"Assumed `radius={radius:g}`, since the topology is the same from {low:.4g} "
                f"to {high:.4g}."
            )
        )
    notes.append(
        f"Took balls of radius {radius:g} round {len(points):,} distinct points in {dim}D."
    )
    if len(points) < listed:
        notes.append(f"Left out repeated points: {listed - len(points):,}.")
    notes += remarks
    radii = np.full(len(points), radius)
    return ball_region(source, points, radii, "unit", notes, largest=largest)


def ball_region(
    source: Source,
    centers: NDArray[np.float64],
    radii: NDArray[np.float64],
    units: str,
    notes: list[str],
    *,
    gaussian: bool = False,
    probe: float | None = None,
    largest: bool = False,
) -> Region:
    """Return the union of balls, their Gaussian surface, or what a `probe` cannot reach."""
    if largest:
        parts, kind = _touching_groups(centers, radii), "group of touching balls,"
        if gaussian or probe is not None:
            kind = "component"
            if parts.any():
                whole = ball_region(
                    source, centers, radii, units, [], gaussian=gaussian, probe=probe
                )
                parts = _bridged(parts, whole, centers, radii)
        kept = parts == np.bincount(parts).argmax()
        centers, radii = centers[kept], radii[kept]
        notes = [*notes, f"Kept the largest {kind} of {parts.max() + 1:,}."]
    lower, upper = (centers - radii[:, None]).min(axis=0), (centers + radii[:, None]).max(axis=0)
    origin = local_origin(lower, upper, radii.min())
    centers, notes = centers - origin, [*notes, *origin_notes(origin)]
    shape: LevelSet = Atoms(centers, radii, gaussian=gaussian)
    if probe is not None:
        shape = SignedDistance(ExcludedSurface(source.path, centers, radii, probe))
    reach = radii[:, None] * (_GAUSSIAN_REACH if gaussian else 1)
    volume = _union_volume(centers, radii)
    grid = enclosing_grid((centers - reach).min(axis=0), (centers + reach).max(axis=0), volume)
    if gaussian or probe is not None:
        betti, volume = betti_and_volume(shape, grid)
        notes = [*notes, f"Counted the Betti numbers at a spacing of {grid.spacing[0]:.3g}."]
    else:
        betti = ball_betti(source.path, centers, radii)
    return Region(
        shape=shape,
        grid=grid,
        betti=betti,
        volume=volume,
        units=units,
        to_world=translation(origin),
        boundary_error=0.0,
        has_voxels=False,
        notes=tuple(notes),
        source=source,
    )


def _touching_groups(centers: NDArray, radii: NDArray) -> NDArray[np.int32]:
    pairs = scipy.spatial.KDTree(centers).query_pairs(2 * radii.max(), output_type="ndarray")
    distances = np.linalg.norm(centers[pairs[:, 0]] - centers[pairs[:, 1]], axis=1)
    return vertex_labels(len(centers), pairs[distances <= radii[pairs].sum(axis=1)])


def _bridged(groups: NDArray, whole: Region, centers: NDArray, radii: NDArray) -> NDArray[np.int32]:
    """Join the `groups` of balls that a smoother surface round all of them joins."""
    inside = inside_on(whole.shape, whole.grid)
    pieces, count = scipy.ndimage.label(inside, np.ones((3,) * inside.ndim))
    owners = nearest_ball(centers, radii, whole.grid.points()[inside] + whole.to_world[:-1, -1])
    links = np.column_stack([groups[owners], groups.max() + pieces[inside]])
    return vertex_labels(int(groups.max()) + 1 + count, links)[groups]


def _union_volume(centers: NDArray, radii: NDArray) -> float:
    """Draw points from the balls, and count each only for the ball in which it lies deepest."""
    dim, random = centers.shape[1], np.random.default_rng(0)
    volumes = np.pi * radii**dim * (1 if dim == 2 else 4 / 3)
    balls = random.choice(len(radii), _VOLUME_SAMPLES, p=volumes / volumes.sum())
    # The first coordinates of a point on a sphere of two more dimensions are even in the ball.
    directions = random.normal(size=(_VOLUME_SAMPLES, dim + 2))
    offsets = directions[:, :dim] / np.linalg.norm(directions, axis=1, keepdims=True)
    owners = nearest_ball(centers, radii, centers[balls] + radii[balls, None] * offsets)
    return float(volumes.sum() * max(np.mean(owners == balls), 1 / len(radii)))
