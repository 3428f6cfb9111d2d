"""NGSolve on one thread, at the quickest setting that a search finds. Meshing counts."""

import time

import numpy as np

from experiments.benchmark.digits import problems
from experiments.benchmark.mesh_peers import netgen_mesh, ngsolve_values
from experiments.reference_shapes import REFERENCE

# Mesh sizes as shares of the shape's radius, with elements to a radius of curvature.
MESHES = {2: [(0.8, 1), (0.5, 1), (0.3, 2), (0.15, 4)], 3: [(0.39, 2), (0.3, 1), (0.6, 1)]}
ORDERS = {2: range(5, 15), 3: range(5, 11)}
# Lanczos's method finds all copies of a value only at a tight tolerance. A lost one shows as an
# error that is this large, or that does not fall with the order.
MISSING_COPY, TIGHT_TOL = 0.05, 1e-9
# Layers of elements towards an inward corner, for each digit.
LAYERS_PER_DIGIT = 1.1


def _face(given):
    from netgen import occ

    plane = occ.WorkPlane()
    if "vertices" in given:
        points = [occ.Pnt(x, y, 0) for x, y in given["vertices"]]
        face = occ.Face(occ.Wire([*map(occ.Segment, points, points[1:] + points[:1])]))
        face.vertices.hpref = 1
        return face
    if "r0" in given:
        angles = np.linspace(0, 2 * np.pi, 600, endpoint=False)
        waves = [(f, given[f.__name__]) for f in (np.cos, np.sin)]
        radii = given["r0"] + sum(
            a * f(int(k) * angles) for f, own in waves for k, a in own.items()
        )
        points = [occ.Pnt(z.real, z.imag, 0) for z in radii * np.exp(1j * angles)]
        return occ.Face(occ.Wire([occ.SplineInterpolation(points, periodic=True, tol=1e-9)]))
    if "semi_axes" in given:
        return plane.Ellipse(*given["semi_axes"]).Face()
    if "outer" in given:
        return plane.Circle(given["outer"]).Circle(given["inner"]).Reverse().Face()
    return plane.Circle(given["radius"]).Face()


def _mesh(name, size, curvature):
    import ngsolve as ng
    from netgen import occ

    if name == "cylinder":
        sizes = problems.CYLINDER_RADIUS, problems.CYLINDER_HEIGHT
        geometry = occ.OCCGeometry(occ.Cylinder((0, 0, 0), occ.Z, *sizes))
    elif REFERENCE[name]["dim"] == 3:
        return ng.Mesh(netgen_mesh(name, size, curvature))
    else:
        geometry = occ.OCCGeometry(_face(REFERENCE[name]["shape"]), dim=2)
    size *= 3 if name.startswith("gww") else 1
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=size, curvaturesafety=curvature))
    if "vertices" in REFERENCE.get(name, {}).get("shape", {}):
        mesh.RefineHP(round(-LAYERS_PER_DIGIT * np.log10(problems.target(name))), 0.2)
    return mesh


def _run(name, key, reference, setting, order, tol):
    start = time.process_time()
    mesh = _mesh(name, *setting).Curve(order)
    values = ngsolve_values(
        mesh, key, order, len(reference), tol=tol, threads=1, cavities=int(name == "shell")
    )
    seconds, error = time.process_time() - start, problems.largest_error(values, reference)
    return seconds, error, "order {}, maxh {}, {}".format(order, *setting)


def quickest(name, patience):
    """Return for each set the processor time, the error and the setting."""
    references, target, best = problems.references(name), problems.target(name), {}
    dim = len(references)
    ngsolve_values(_mesh("disk", 0.5, 1), "T", 3, 5, threads=1)
    for key, reference in references.items():
        tol = np.sqrt(target)
        for setting in MESHES[dim]:
            before = MISSING_COPY
            for order in ORDERS[dim]:
                run = _run(name, key, reference, setting, order, tol)
                if run[1] > max(before, target) and tol > TIGHT_TOL and dim == 3:
                    tol, run = TIGHT_TOL, _run(name, key, reference, setting, order, TIGHT_TOL)
                before = run[1] / 2
                best[key] = min(best.get(key, run), run, key=lambda r: (max(r[1], target), r[0]))
                limit = best[key][0] if best[key][1] <= target else patience
                # An order gains at most two digits, and takes at least 0.6 dim times as long.
                orders = np.ceil(np.log10(run[1] / target) / 2)
                if orders <= 0 or run[0] * (0.6 * dim) ** orders > limit:
                    break
    return {"sets": best}
