"""Random graphs, points, values and molecules load as the usual writers saved them."""

import itertools
import warnings

import gemmi
import networkx as nx
import numpy as np
import pandas as pd
import pytest

import jaxhodge as jh
from jaxhodge._io import read_spectrum

SEEDS = range(3)
NAMES = {
    "numbers": lambda i: i + 2,
    "numbers from zero": lambda i: i,
    "words": lambda i: ["ash", "elm", "fir", "oak", "yew", "box", "bay", "fig"][i],
    "tags": lambda i: f"#t{i}" if i % 2 else f"t{i}",
    "tuples": lambda i: divmod(i, 3),
}


def saved_frames(frame, path):
    """Save a frame under each common set of options, and yield those."""
    for sep, index, header in itertools.product(",;\t ", (True, False), (True, False)):
        options = {"sep": sep, "index": index, "header": header}
        frame.to_csv(path, decimal="," if sep == ";" else ".", **options)
        yield options


def outcome(read, path, **options):
    """Return what was read, and the text of the warnings or of the refusal."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return read(path, **options), " ".join(str(one.message) for one in caught)
        except jh.InputError as error:
            return None, str(error)


def weighted_edges(graph):
    weights = [None] * len(graph.edges) if graph.weights is None else graph.weights
    return {
        frozenset(graph.labels[end] for end in edge): weight
        for edge, weight in zip(graph.edges, weights, strict=True)
    }


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("names", NAMES)
@pytest.mark.parametrize("weighted", [False, True])
def test_graphs(tmp_path, seed, names, weighted):
    random, path = np.random.default_rng(seed), tmp_path / "a.csv"
    graph = nx.relabel_nodes(nx.gnm_random_graph(8, 14, seed=seed), NAMES[names])
    if weighted:
        nx.set_edge_attributes(graph, {e: random.uniform(1, 9) for e in graph.edges}, "weight")
    expected = {frozenset(map(str, ends)): w for *ends, w in graph.edges(data="weight")}

    for delimiter, data in itertools.product(" ,\t", (True, ["weight"] if weighted else False)):
        nx.write_edgelist(graph, path, delimiter=delimiter, data=data)
        loaded = jh.load(path, graph=True, weighted=weighted)
        assert weighted_edges(loaded) == expected, path.read_text()

    frame = nx.to_pandas_edgelist(graph)
    for heading in (["source", "target", "weight"], ["gene1", "gene2", "score"], [0, 1, 2]):
        frame.columns = heading[: 2 + weighted]
        for options in saved_frames(frame, path):
            loaded, said = outcome(jh.load, path, graph=True, weighted=weighted)
            if loaded is None or weighted_edges(loaded) != expected:
                # Among numbers, only a heading tells an index from an end, or 0 1 from an edge.
                is_bare = not options["header"] or heading[0] == 0
                assert names.startswith("numbers"), path.read_text()
                assert is_bare, path.read_text()
                if loaded is not None and options["sep"] == " ":
                    # NetworkX starts most lists with 0 1, so that gets a note and no warning.
                    said += " ".join(loaded.notes)
                assert "head" in said.lower(), path.read_text()


@pytest.mark.slow
@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("dim", [2, 3])
def test_points(tmp_path, seed, dim):
    points, path = np.random.default_rng(seed).normal(size=(6, dim)), tmp_path / "a.txt"
    expected = np.unique(points, axis=0)
    for delimiter, header in itertools.product(" ,", ("", "My scan")):
        np.savetxt(path, points, delimiter=delimiter, header=header)
        np.testing.assert_array_equal(jh.load(path, radius=0.1).shape.centers, expected)
    heading = [None, ["x", "y", "z"][:dim], ["east", "north", "up"][:dim]][seed]
    for options in saved_frames(pd.DataFrame(points, columns=heading), path):
        region, said = outcome(jh.load, path, radius=0.1)
        if dim == 2 and options["index"] and not options["header"]:
            assert region is None
            assert "Head them" in said
        else:
            assert region is not None, path.read_text()
            np.testing.assert_array_equal(region.shape.centers, expected, path.read_text())


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", [None, "N", "eigenvalue"])
def test_values(tmp_path, seed, name):
    values, path = np.sort(np.random.default_rng(seed).uniform(5, 90, 7)), tmp_path / "a.csv"
    for _ in saved_frames(pd.Series(values, name=name), path):
        spectrum = read_spectrum(path, sets=["N"])
        np.testing.assert_array_equal(spectrum.values["N"], values, path.read_text())


@pytest.mark.parametrize("seed", SEEDS)
def test_molecules(tmp_path, seed):
    random, chain, expected = np.random.default_rng(seed), gemmi.Chain("A"), []
    for name in ["LIG", "UNL", random.choice(["HOH", "SOL", "WAT"]), "LIG"]:
        residue = gemmi.Residue()
        residue.name, residue.seqid = name, gemmi.SeqId(int(random.integers(1, 3)), " ")
        is_water = name not in ("LIG", "UNL")
        for symbol in "OHH" if is_water else random.choice(["C", "N", "O", "Cl", "Fe"], 5):
            atom, position = gemmi.Atom(), random.uniform(-9, 9, 3).round(3)
            atom.name, atom.element = symbol.upper(), gemmi.Element(symbol)
            atom.pos = gemmi.Position(*position)
            residue.add_atom(atom)
            expected += [] if is_water else [[*position, atom.element.vdw_r]]
        chain.add_residue(residue)
    structure, model = gemmi.Structure(), gemmi.Model(1)
    model.add_chain(chain)
    structure.add_model(model)
    structure.setup_entities()
    pdb = structure.make_pdb_string()
    for name, text in [
        ("a.pdb", pdb),
        ("a.pdb", "\n".join(line[:66] for line in pdb.splitlines())),
        ("a.cif", structure.make_mmcif_document().as_string()),
    ]:
        (tmp_path / name).write_text(text)
        shape = jh.load(tmp_path / name).shape
        atoms = np.column_stack([shape.centers, shape.radii])
        np.testing.assert_allclose(atoms, np.unique(expected, axis=0), atol=1e-6)
