import json
import re
from pathlib import Path

import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._fit import drawing_grid, outlines
from jaxhodge._fit.brief import Brief
from jaxhodge._fit.constraints import Constraints
from jaxhodge._fit.hearing.families import lopsided
from jaxhodge._fit.outline.search import OutlineSearch
from jaxhodge._fit.parameters import Parameters
from jaxhodge._fit.pool import Candidate, Pool
from jaxhodge._fit.search import Search
from jaxhodge._fit.target import read_target
from jaxhodge._fit.verdict import verdict
from jaxhodge.shapes import Polygon

DRUMS = json.loads((Path(__file__).parents[2] / "experiments/hear_outlines.json").read_text())


def drum(name, count=40):
    entry = DRUMS["bodies"][name]
    return {key: entry[key][:count] for key in "NT"}, Polygon(entry["vertices"])


@pytest.mark.slow
def test_a_mitten_is_heard_and_a_journal_replays_it(precision):
    (target, truth), journal = drum("mitten"), {}
    result = jh.hear(target, 2, journal=journal)
    assert (result.status, result.betti, result.alternatives) == ("matched", (1, 0, 0), ())
    assert jh.align(result.shape, truth, jh.Grid((-2, -2), (2, 2), 0.025)).iou > 0.98
    assert np.all(np.diff([step.misfit for step in result.history]) < 0)

    entries = len(journal)
    again = jh.hear(target, 2, journal=journal)
    assert (len(journal), again.misfit) == (entries, result.misfit)


@pytest.mark.slow
def test_given_betti_numbers_bind_a_result_that_does_not_match():
    with pytest.warns(jh.JaxhodgeWarning, match="does not match") as caught:
        result = jh.hear(jh.exact.disk(count=12), 2, betti=[2, 1], effort=0.01)
    assert result.status != "matched"
    assert result.betti == (2, 1, 0)
    assert len(outlines(result.shape, drawing_grid(result.grid))) == 3
    assert "effort" in re.findall(r"`(\w+)`", str(caught[0].message))


@pytest.mark.slow
def test_a_hole_is_found_unasked():
    result = jh.hear(jh.exact.annulus(1.0, 0.5, count=20), 2)
    assert (result.status, result.betti) == ("matched", (1, 1, 0))
    assert jh.align(result.shape, jh.shapes.Shell(1.0, 0.5), result.grid).iou > 0.99


@pytest.mark.slow
def test_few_values_leave_unlike_shapes_that_the_files_show(run, tmp_path):
    (tmp_path / "in.json").write_text(json.dumps({"dim": 2, **drum("tee", 4)[0]}))
    status, output, _ = run("hear", tmp_path / "in.json", "--out", tmp_path, "--effort", 0.5)
    record = json.loads((tmp_path / "fit.json").read_text())
    assert status == 0
    assert "Also fits" in output
    assert "An unlike shape fits" in record["message"]
    assert all(other["iou"] < 0.9 and other["outlines"] for other in record["alternatives"])
    assert len(record["outlines"]) == sum(record["betti"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"effort": 0}, "`effort` is 0"),
        ({"effort": np.nan}, "`effort` is nan"),
        ({"effort": 2, "detail": 3, "starts": 2}, "Give one"),
        ({"starts": 0}, "`starts`"),
        ({"seed": -1}, "`seed`"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(jh.InputError, match=message):
        jh.hear(drum("tee")[0], 2, **options)


def test_a_pool_keeps_the_best_of_shapes_that_are_alike():
    pool = Pool(lambda a, b: 1 - abs(a - b))
    for body, misfit in [(0.0, 3), (0.5, 2), (0.01, 1), (0.51, 4), (0.9, 9)]:
        pool.offer(Candidate(body, misfit, misfit, ()))
    assert [member.body for member in pool.members] == [0.01, 0.5, 0.9]
    assert [member.body for member in pool.rivals(tolerance=0)] == [0.5]


def test_a_close_misfit_is_no_match_while_an_unlike_outline_has_it_too():
    target = read_target(drum("tee")[0], 2, None, False)
    search = OutlineSearch(Brief(target, 0.0, None, 8, None, 1.0, 0, None, None))
    circle = np.exp(2j * np.pi * np.arange(64) / 64)
    best = Candidate((circle,), 1.5e-4, 1.5e-4, ())
    search.pool.offer(best)
    assert best.misfit < search.tolerance(best)
    search.pool.offer(Candidate((2 * circle.real + 0.5j * circle.imag,), 2e-4, 2e-4, ()))
    assert best.misfit > search.tolerance(best)


def test_the_grid_is_blamed_only_near_a_match():
    near, far = (verdict(misfit, 2e-3, True, (), grid_error=1e-2) for misfit in (3e-3, 9e-3))
    assert near[0] == far[0] == "stalled"
    assert "grid's error" in near[1]
    assert "grid's error" not in far[1]


@pytest.mark.slow
@pytest.mark.parametrize("offset", [0.0, 0.25])
def test_a_hole_stays_off_centre_only_if_the_values_ask_for_it(offset):
    def annulus(centre):
        return jh.shapes.Ball(1.0) - jh.shapes.Ball(0.4, [centre, 0.0])

    grid = jh.Grid((-1.26, -1.26), (1.26, 1.26), 0.07)
    values = jh.reduced_spectra(annulus(offset), grid.rescaled(0.5), 8, sets="N").N
    parameters = Parameters(annulus(0.0), grid, Constraints.read(["shape"], None, None))
    target, rng = read_target({"N": values}, 2, None, False), np.random.default_rng(0)
    search = Search(target, grid, None, None, 0.01, 25, rng, None, None)
    best = search.best(iter([parameters]), 2)
    is_centre = parameters.entries(lopsided(annulus(0.0)))
    found = parameters.shape(search.plainer(best, is_centre).trial.vector)
    assert np.linalg.norm(found.removed.center) == pytest.approx(offset, abs=0.01)
