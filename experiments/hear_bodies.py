"""Write `hear_bodies.json`: bodies with limbs, and their spectra from NGSolve.

pip install ngsolve && python -m experiments.hear_bodies

The random bodies share no code with the bank of `hear`: they are an ellipse or a rounded box, with
limbs along Bézier curves, drawn in pixels and blurred.
"""

import functools
import json
from pathlib import Path

import ngsolve
import numpy as np
import scipy.ndimage
import scipy.sparse.linalg
import skimage.measure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import TextPath
from netgen import occ

COUNT = 40
BODIES, LETTERS, ASPECTS = 20, "CLTYS", (1.5, 2, 2.4, 3, 4)
PIXEL, VERTICES = 0.01, 320
AXIS = np.arange(-3.6, 3.6, PIXEL)
PLANE = AXIS[:, None] + 1j * AXIS
# The stem of DejaVu Sans Bold, as a share of the type size.
STROKE = 0.188
TYPE_SIZE = 3.5
SOLID_COUNT = 20
# A quarter of a torus with round ends, and capsules from the origin as (end, radius).
SAUSAGE = {"major": 1.2, "minor": 0.4}
LIMBS = [([1.3, 0, 0], 0.42), ([-0.55, 0.95, 0.1], 0.37), ([-0.4, -0.65, 0.55], 0.33)]
# The ball at a limb's end is this much wider, since surfaces that touch cannot be meshed.
KNOB = 1.02


def traced(mask, blur):
    """Return the vertices of a blurred mask's outline, or None if it has several."""
    smooth = scipy.ndimage.gaussian_filter(mask.astype(float), blur / PIXEL)
    contours = skimage.measure.find_contours(-smooth, -0.5)
    if len(contours) != 1:
        return None
    points = AXIS[0] + PIXEL * contours[0]
    lengths = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    even = np.linspace(0, lengths[-1], VERTICES, endpoint=False)
    return np.stack([np.interp(even, lengths, column) for column in points.T], axis=1)


def letter(character):
    """Return a letter blurred by an eighth of its stroke, which rounds it by under a quarter."""
    font = FontProperties(family="DejaVu Sans", weight="bold")
    (corners,) = TextPath((0, 0), character, size=100 * TYPE_SIZE, prop=font).to_polygons()
    corners = (corners - (corners.min(0) + corners.max(0)) / 2) / 100
    mask = skimage.measure.grid_points_in_poly(PLANE.shape, (corners - AXIS[0]) / PIXEL)
    return traced(mask, STROKE * TYPE_SIZE / 8)


def random_body(limbs, rng):
    """Return a trunk with limbs that stand out of it by 2 to 3.5 times their width."""
    while True:
        a, b, power = rng.uniform(0.6, 1.0), rng.uniform(0.4, 0.65), rng.uniform(2, 3.5)
        trunk = np.abs(PLANE.real / a) ** power + np.abs(PLANE.imag / b) ** power < 1
        parts = []
        for way in np.exp(2j * np.pi * rng.random(limbs)):
            root = way / (abs(way.real / a) ** power + abs(way.imag / b) ** power) ** (1 / power)
            width = rng.uniform(0.3, 0.5)
            length = width * rng.uniform(2, 3.5)
            heading = way * np.exp(1j * rng.uniform(-0.3, 0.3))
            knee = root + heading * length / 2
            tip = knee + heading * np.exp(1j * rng.uniform(-1, 1)) * length / 2
            t = np.linspace(-0.15, 1, 80)
            spine = (1 - t) ** 2 * root + 2 * t * (1 - t) * knee + t**2 * tip
            far = np.ones(PLANE.shape, bool)
            far[
                tuple(np.round((p - AXIS[0]) / PIXEL).astype(int) for p in (spine.real, spine.imag))
            ] = 0
            parts.append(PIXEL * scipy.ndimage.distance_transform_edt(far) - width / 2)
        # Limbs that touch would be one limb.
        is_apart = not np.any((np.sum(np.array(parts) < 0.08, axis=0) > 1) & ~trunk)
        vertices = traced(trunk | np.any(np.array(parts) < 0, axis=0), 0.06) if is_apart else None
        if vertices is not None:
            return vertices


def ellipse(aspect):
    angles = np.linspace(0, 2 * np.pi, VERTICES, endpoint=False)
    return np.stack([np.cos(angles) * aspect**0.5, np.sin(angles) / aspect**0.5], axis=1)


def drum(vertices):
    """Return the record of the polygon with these vertices."""
    vertices = vertices.round(5)
    corners = [occ.Pnt(x, y, 0) for x, y in vertices]
    face = occ.Face(occ.Wire([*map(occ.Segment, corners, corners[1:] + corners[:1])]))
    face.edges.name = "rim"
    domain = ngsolve.Mesh(occ.OCCGeometry(face, dim=2).GenerateMesh(maxh=0.12, grading=0.6))
    rough, fine = ([lowest(domain, p, name, COUNT) for name in "NT"] for p in (3, 4))
    return {"vertices": vertices.tolist()} | record("NT", rough, fine)


def record(names, rough, fine):
    accuracy = float(f"{np.abs(np.divide(rough, fine) - 1).max():.1e}")
    return dict(zip(names, np.round(fine, 6).tolist(), strict=True)) | {"accuracy": accuracy}


def lowest(domain, order, name, count):
    """Return one set, for a body without holes. C is kept clear of the gradients."""
    rim, dx = "" if name == "T" else "rim", ngsolve.dx(bonus_intorder=2)
    if name == "C":
        space, derivative = ngsolve.HCurl(domain, order=order - 1, dirichlet=rim), ngsolve.curl
    else:
        space, derivative = ngsolve.H1(domain, order=order, dirichlet=rim), ngsolve.grad
    u, v = space.TnT()
    mass, shifted = (
        ngsolve.BilinearForm(form * dx).Assemble().mat
        for form in (u * v, derivative(u) * derivative(v) + u * v)
    )
    inverse = shifted.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    if name == "C":
        gradient, potentials = space.CreateGradient()
        poisson = gradient.CreateTranspose() @ mass @ gradient
        poisson = poisson.Inverse(potentials.FreeDofs(), inverse="sparsecholesky")
        # On a gradient the shifted matrix is the mass, so this takes that part of its inverse out.
        inverse = inverse - gradient @ poisson @ gradient.T

    def operator(matrix):
        source, image = mass.CreateRowVector(), mass.CreateColVector()

        def apply(vector):
            source.FV().NumPy()[:] = vector
            image.data = matrix * source
            return image.FV().NumPy().copy()

        return scipy.sparse.linalg.LinearOperator(mass.shape, apply, dtype=float)

    values = scipy.sparse.linalg.eigsh(
        operator(shifted),
        count + 4,
        operator(mass),
        sigma=0,
        OPinv=operator(inverse),
        v0=np.cos(np.arange(space.ndof)),
        tol=1e-8,
        return_eigenvectors=False,
    )
    return np.sort(values)[int(name == "T") :][:count] - 1


def solid(body, orders):
    body.faces.name = "rim"
    domain = ngsolve.Mesh(occ.OCCGeometry(body).GenerateMesh(maxh=0.3))
    domain.Curve(5)
    rough, fine = ([lowest(domain, p, name, SOLID_COUNT) for name in "NTC"] for p in orders)
    return record("NTC", rough, fine)


def sausage():
    major, minor = SAUSAGE.values()
    section = occ.WorkPlane(occ.Axes((major, 0, 0), n=occ.Y, h=occ.X)).Circle(minor).Face()
    caps = [
        occ.Sphere(end, minor) * occ.HalfSpace(end, inwards)
        for end, inwards in [((major, 0, 0), (0, 1, 0)), ((0, major, 0), (1, 0, 0))]
    ]
    return SAUSAGE | solid(
        section.Revolve(occ.Axis((0, 0, 0), occ.Z), 90) + caps[0] + caps[1], (5, 6)
    )


def tripod():
    hub = 1.15 * max(radius for _, radius in LIMBS)
    body = occ.Sphere((0, 0, 0), hub)
    for end, radius in LIMBS:
        body += occ.Cylinder((0, 0, 0), tuple(end), radius, np.linalg.norm(end))
        body += occ.Sphere(tuple(end), KNOB * radius)
    return {"hub": hub, "knob": KNOB, "limbs": LIMBS} | solid(body, (4, 5))


def main():
    ngsolve.SetNumThreads(1)
    rng = np.random.default_rng(0)
    outlines = {f"letter-{character}": letter(character) for character in LETTERS}
    outlines |= {f"ellipse-{aspect}": ellipse(aspect) for aspect in ASPECTS}
    outlines |= {f"body-{k + 1}": random_body(1 + k % 3, rng) for k in range(BODIES)}
    makers = {name: functools.partial(drum, vertices) for name, vertices in outlines.items()}
    source = (
        "NGSolve, of order 4 in 2D, and with curved elements of order 6 for the sausage and 5 for "
        "the tripod; accuracy is the relative change from one order less."
    )
    rows = []
    for name, make in (makers | {"sausage": sausage, "tripod": tripod}).items():
        rows.append(f'"{name}": {json.dumps(make())}')
        listed = ",\n".join(rows)
        text = f'{{"format": 1, "source": "{source}", "bodies": {{\n{listed}\n}}}}\n'
        Path(__file__).with_suffix(".json").write_text(text)


if __name__ == "__main__":
    main()
