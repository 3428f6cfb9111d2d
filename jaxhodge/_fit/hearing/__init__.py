"""From eigenvalues alone to a shape: the choice of size, family and search."""

from .hear import hear
