"""Gaps, slits, necks, holes and layers of 0.05 to 3 cells, against formulas and NGSolve."""
