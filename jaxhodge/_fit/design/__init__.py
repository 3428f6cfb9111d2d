"""The search for the shape that minimises a function of its spectra."""

from .design import Design, design
