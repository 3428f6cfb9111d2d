import json
from types import SimpleNamespace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxhodge as jh


def distance_from_middle(shape, steps):
    offsets = np.moveaxis(np.indices(shape), 0, -1) - (np.subtract(shape, 1) / 2 + 0.13)
    return np.linalg.norm(offsets @ np.transpose(steps), axis=-1)


@pytest.mark.slow
def test_ball_in_a_skew_oblique_scan(load_array, reference):
    steps = Rotation.from_rotvec([0.2, 0.4, -0.1]).as_matrix() @ [
        [0.5, 0.1, 0],
        [0, 0.6, 0.2],
        [0, 0, 0.8],
    ]
    density = np.exp(-((distance_from_middle((30, 26, 20), steps) / 5) ** 2))
    reports = []
    analysis = jh.analyse(
        load_array(density, steps, level=np.exp(-1)),
        4,
        spacing=0.5,
        progress=lambda *report: reports.append(report),
    )
    record = json.loads(analysis.to_json())
    assert (record["dim"], record["units"], record["betti"]) == (3, "mm", [1, 0, 0, 0])
    assert reports
    for name in "NTC":
        exact = np.array(reference["ball"][name][:4]) / 5**2
        np.testing.assert_allclose(record[name], exact, rtol=5e-3)
        assert np.all(np.less(record["error"][name], 0.02 * exact))


def test_warnings_on_what_the_errors_cannot_reach(load_array, monkeypatch):
    def solve(shape, grid, count, *, rtol, max_memory, progress):
        # A cube of 6 voxels is so uncertain that refining stops at the roughest aim.
        assert rtol == 0.1
        values = SimpleNamespace(N=[1.0, 2.0], T=[1.0, 2.0], C=[1.0, 2.0])
        error = SimpleNamespace(N=[0.0, 0.0], T=[3.0, 0.0], C=[0.0, 0.0])
        return SimpleNamespace(**vars(values), error=error, betti=(1, 0, 0, 0), grid=grid)

    monkeypatch.setattr("jaxhodge._analysis.solving.on_grid.reduced_spectra", solve)
    with pytest.warns(jh.JaxhodgeWarning) as caught:
        jh.analyse(load_array(np.pad(np.ones((6, 6, 6)), 1)), 2, spacing=1, rtol=1e-4)
    staircase, unresolved = (str(warning.message) for warning in caught)
    assert "no grid removes. Refining stops" in staircase
    assert "for 1 of the eigenvalues" in unresolved


@pytest.mark.parametrize("count", [0, 2.5, None])
def test_bad_count(load_array, count):
    with pytest.raises(jh.InputError, match="count"):
        jh.analyse(load_array(np.pad(np.ones((2, 2, 2)), 1)), count)
