"""The search over free outlines in the plane, with finite elements that follow them."""

from .report import hear_outline
