"""Feature tables of whole data sets, computed on Dask workers."""

from .features import features
from .table import FeatureTable
