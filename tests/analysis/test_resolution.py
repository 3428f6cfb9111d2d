import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._analysis.planning.resolution import budget_spacing, choose_grid


def block(*sides):
    return np.pad(np.ones(sides), 1)


def test_affordable_data_are_not_resampled(load_array):
    region = load_array(block(27, 27, 27))
    survey = choose_grid(region, 20, None)
    assert (survey.grid, survey.inside_points) == (region.grid, 27**3)


def test_small_object_is_refined_through_its_voxel_centres(load_array):
    region = load_array(block(6, 5, 2), np.diag([1, 1, 3.0]))
    spacing = budget_spacing(region, 20)
    parts = region.grid.spacing / spacing
    np.testing.assert_allclose(parts, np.round(parts))
    assert spacing.max() / spacing.min() < 1.3
    assert 10_000 < region.volume / spacing.prod() < 40_000


def test_large_scan_is_coarsened_within_its_slices_first(load_array):
    region = load_array(block(100, 100, 10), np.diag([1, 1, 3.0]))
    spacing = budget_spacing(region, 20)
    assert 1 < spacing[0] == spacing[1] < spacing[2] == 3


def test_many_values_get_enough_points(load_array):
    region = load_array(block(5, 5, 5))
    assert region.volume / budget_spacing(region, 500).prod() > 50 * 500


def test_grid_that_keeps_the_topology_is_preferred(load_array):
    chain = np.pad(np.kron(np.eye(2)[..., None], np.ones((10, 10, 10))), 1)
    survey = choose_grid(load_array(chain), 10, None)
    assert survey.betti == (1, 0, 0, 0)


def test_typed_spacing_finds_the_grid_of_the_data(load_array):
    region = load_array(block(4, 4, 4), 3.54 * np.eye(3))
    assert choose_grid(region, 1, 3.54).grid == region.grid


def test_memory_limit(load_array):
    with pytest.raises(jh.CapacityError, match="larger `spacing`"):
        choose_grid(load_array(block(4, 4, 4)), 20, 1e-3)
