"""N, T and C in media, beside formulas and NGSolve. Run it as `python -m experiments.media`."""

import argparse

import jax
import jax.numpy as jnp
import numpy as np

import jaxhodge as jh
from experiments.layered import filled_box, two_layer_disk

COUNT = 10


def report(name, found, reference):
    for key, exact in reference.items():
        error, stated = np.abs(getattr(found, key) - exact), getattr(found.error, key)
        print(
            f"| {name}, {key} | {found.grid.spacing[0]:.3g} | {np.max(error / exact):.1e} "
            f"| {np.max(stated / exact):.1e} | {np.sum(error <= stated)} of {len(exact)} |",
            flush=True,
        )


def disk():
    centre, radius = np.array([0.013, -0.021]), 0.55
    grid, shape = jh.Grid((-1.1, -1.1), (1.1, 1.1), 0.005), jh.shapes.Ball(1.0, centre)

    def layers(inner):
        return lambda x: jnp.where(jnp.sum((x - centre) ** 2) < radius**2, inner, 1.0)

    for density, stiffness in ((4.0, 1.0), (1.0, 4.0), (3.0, 0.5)):
        medium = {"density": layers(density), "stiffness": layers(stiffness)}
        found = jh.reduced_spectra(shape, grid, COUNT, **medium)
        reference = two_layer_disk(radius, density, stiffness, COUNT)
        report(f"Disk, core of ρ = {density:g} and a = {stiffness:g}", found, reference)


def box():
    sides, centre = np.array([1.0, 0.8, 0.9]), np.array([0.011, -0.007, 0.016])
    grid, shape = jh.Grid((-0.6,) * 3, (0.6,) * 3, 0.0125), jh.shapes.Box(sides).translate(centre)
    found = jh.reduced_spectra(
        shape,
        grid,
        COUNT,
        sets="C",
        density=lambda x: jnp.where(x[2] < centre[2], 4.0, 1.0),
    )
    report("Box, half filled with ε = 4", found, {"C": filled_box(sides, 0.45, 4.0, COUNT)})


def smooth():
    import ngsolve

    from experiments.benchmark.mesh_peers import ngsolve_mesh, ngsolve_values

    def density(x, xp=jnp):
        return 1.5 + 0.6 * xp.sin(2 * x[0] + x[1]) + 0.3 * x[2]

    def stiffness(x, xp=jnp):
        return xp.exp(0.5 * x[1] - 0.4 * x[0] * x[2])

    grid = jh.Grid((-1.1,) * 3, (1.1,) * 3, 0.05)
    found = jh.reduced_spectra(
        jh.shapes.Ball(1.0), grid, COUNT, density=density, stiffness=stiffness
    )
    point, mesh = (ngsolve.x, ngsolve.y, ngsolve.z), ngsolve_mesh("ball", 0.3, 5)
    medium = density(point, ngsolve), stiffness(point, ngsolve)
    reference = {key: ngsolve_values(mesh, key, 5, COUNT, *medium) for key in "NTC"}
    report("Ball, smooth ρ and a", found, reference)


if __name__ == "__main__":
    cases = {case.__name__: case for case in (disk, box, smooth)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=cases, default=cases)
    jax.config.update("jax_enable_x64", True)
    print("| Case | Spacing | Largest error | Largest stated | Covered |\n" + "| --- " * 5 + "|")
    for name in parser.parse_args().only:
        cases[name]()
