"""A torus of 2000 quadrilaterals, as a clique complex and as a cell complex."""

import itertools

import jaxhodge as jh
from jaxhodge._plot.comparison import draw_values

from .report import lowest, panels, save

AROUND, ACROSS = 50, 40


def main():
    steps = (0, 0), (1, 0), (1, 1), (0, 1)
    cells = jh.cell_complex(
        [((i + di) % AROUND, (j + dj) % ACROSS) for di, dj in steps]
        for i, j in itertools.product(range(AROUND), range(ACROSS))
    )
    versions = {"Clique complex": jh.clique_complex(cells.cells(1)), "Cell complex": cells}
    figure, (axes,) = panels(["Torus of 2000 quadrilaterals, $L_1$"])
    for kind, (name, complex_) in zip(("combinatorial", "hodge"), versions.items(), strict=True):
        label = f"{name}: Betti numbers {jh.betti(complex_)}"
        print(label)
        draw_values(axes, kind, lowest(complex_, 1), "none", label=label)
    save(figure, "quad_torus")


if __name__ == "__main__":
    main()
