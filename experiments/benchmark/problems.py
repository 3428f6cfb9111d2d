"""The problems that the benchmarks solve. Reading them does not start JAX."""

# The spacing and the degree of two problems on the unit ball, each of about 65,000 rows.
PROBLEMS = [(0.04, 0), (0.06, 1)]
# The number of values in each set, and the relative error that they must reach.
SHAPES = {"ball": 40, "ellipsoid": 20, "torus": 20}
TARGET = 1e-3
