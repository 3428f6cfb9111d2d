"""The spline star beside NGSolve, at five to seven digits."""
