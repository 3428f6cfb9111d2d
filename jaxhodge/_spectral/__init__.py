"""Eigenvalues of a complex, and their limit as the discretisation is refined."""

from .eigenforms import Spectrum
from .extrapolation import richardson_step
from .function import SpectralFunction, spectral_function
from .lowest import spectrum, spectrum_without
from .options import DEFAULT_MAX_MEMORY, DEFAULT_TOL, Options, checked_options
from .reduced import reduced_spectra, spectra_on
from .result import ReducedSpectra, SpectralSets

__all__ = [
    "DEFAULT_MAX_MEMORY",
    "DEFAULT_TOL",
    "Options",
    "ReducedSpectra",
    "SpectralFunction",
    "SpectralSets",
    "Spectrum",
    "checked_options",
    "reduced_spectra",
    "richardson_step",
    "spectra_on",
    "spectral_function",
    "spectrum",
    "spectrum_without",
]
