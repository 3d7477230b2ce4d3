"""The double zero (Bogdanov-Takens point) at which a loop shrinks to its saddle."""

import numpy as np
from scipy.optimize import least_squares

from kneadflow.base.types import Floats
from kneadflow.bifurcations.continuation.plane import Plane
from kneadflow.bifurcations.diagram import Point
from kneadflow.bifurcations.equilibria.equilibrium import Equilibrium
from kneadflow.bifurcations.results import all_parameters
from kneadflow.models.numeric import jacobian_at, numeric

_PRECISION = 1e-15
_LARGEST_RESIDUAL = 1e-10
_FARTHEST = 0.02  # region widths


def double_zero_near(plane: Plane, saddle: Equilibrium) -> Point | None:
    """The point close by at which the saddle has two zero eigenvalues, or None if there is none in the region."""
    model = plane.model
    size = len(saddle.state)

    def residual(z: Floats) -> Floats:
        parameters = plane.parameters(z[size:])
        characteristic = np.poly(jacobian_at(model, z[:size], parameters)).real
        return np.append(numeric(model, model.field)(z[:size], parameters), characteristic[-2:])

    # The equations are singular at a saddle that persists, as a symmetric one does, and least squares bears that.
    near = saddle.parameters[plane.indices]
    try:
        found = least_squares(residual, np.append(saddle.state, near), method="lm", xtol=_PRECISION, ftol=_PRECISION)
    except np.linalg.LinAlgError:
        return None
    point = found.x[size:]
    error = float(np.abs(found.fun).max())
    if error < _LARGEST_RESIDUAL and plane.distance(near, point) < _FARTHEST and plane.margin(point) >= 0:
        return Point("double zero", all_parameters(plane, point), residual=error)
    return None
