"""The saddles of the parameter plane, where the level curves of the kneading invariant cross between two spirals.

The invariant is fractal and not even monotone across its level curves, so its values cannot be fitted. Their direction
can: a saddle is a patch in which the stripes of the picture follow the hyperbolas of one quadratic form.
"""

from itertools import product

import numpy as np
from scipy import linalg, ndimage
from scipy.stats import rankdata

from kneadflow.base.types import Floats
from kneadflow.bifurcations.seeds import Survey
from kneadflow.words.series import kneading_series

_RADII = (0.02, 0.035, 0.06)  # of the window
_SAMPLES = np.linspace(-1, 1, 15)
_MOST_MISFIT = 0.13  # the mean squared sine of the angle between stripes and hyperbolas
_LEAST_STRIPED = 0.6  # share of the patch
_LEAST_CURVATURE = 0.08  # the weaker against the stronger

_U, _V = (axis.ravel() for axis in np.meshgrid(_SAMPLES, _SAMPLES, indexing="ij"))
_ZERO, _ONE = np.zeros_like(_U), np.ones_like(_U)
# The direction of the level curves of a u²/2 + b uv + c v²/2 + d u + e v: (sample, component, coefficient).
_LEVELS = np.array([[_ZERO, _U, _V, _ZERO, _ONE], [-_U, -_V, _ZERO, -_ONE, _ZERO]]).transpose(2, 0, 1)


def plane_saddles(survey: Survey) -> list[tuple[Floats, Floats]]:
    """Each saddle's place, and the half-widths of the patch in which it was seen."""
    values = np.nan_to_num(kneading_series(survey.symbols, [0.7], unimodal=False)[..., 0])
    ranks, shape = rankdata(values, method="dense").reshape(values.shape).astype(float), np.array(values.shape)
    fits = []
    for radii in (share * shape for share in _RADII if share * shape.min() >= 4):
        normals = _stripe_normals(ranks, radii)
        for middle in product(*(np.arange(r, size - r - 1, r / 2) for size, r in zip(shape, radii, strict=True))):
            rows, columns = np.round(np.array(middle)[:, None] + radii[:, None] * [_U, _V]).astype(int)
            fit = _fit_hyperbolas(normals[rows, columns])
            if fit and all(_index(normals, middle + fit[1] * radii, share * radii) == -1 for share in (0.5, 0.8)):
                fits.append((fit[0], middle + fit[1] * radii, radii))
    found: list[tuple[Floats, Floats]] = []
    for _, centre, radii in sorted(fits, key=lambda fit: fit[0]):
        if all((np.abs(centre - other) > np.maximum(radii, reach)).any() for other, reach in found):
            found.append((centre, radii))
    return [(_place(survey, at), np.abs(_place(survey, at + radii) - _place(survey, at))) for at, radii in found]


def _stripe_normals(ranks: Floats, radii: Floats) -> Floats:
    """The structure tensor at each pixel, with trace 1, or 0 where the picture is flat."""
    blur, varies = np.maximum(radii / 16, 1), ndimage.morphological_gradient(ranks, 3) > 0
    slopes = [
        ndimage.gaussian_filter(ranks, blur, order) * r * varies
        for order, r in zip(np.eye(2, dtype=int), radii, strict=True)
    ]
    lengths = np.maximum(np.hypot(*slopes), 1e-9)  # a strong seam counts no more than a faint stripe
    tensor = np.array([[ndimage.gaussian_filter(a * b / lengths**2, radii / 14) for b in slopes] for a in slopes])
    trace = np.trace(tensor)
    return np.asarray(np.moveaxis(tensor * (trace > 0.05) / np.maximum(trace, 0.05), (0, 1), (2, 3)))


def _fit_hyperbolas(normals: Floats) -> tuple[float, Floats] | None:
    """The misfit and the centre, if the patch is a saddle."""
    striped = normals[:, 0, 0] + normals[:, 1, 1] > 0
    if striped.mean() < _LEAST_STRIPED:
        return None
    levels = _LEVELS[striped]
    flat = levels.reshape(-1, 5)
    misfits, forms = linalg.eigh(flat.T @ (normals[striped] @ levels).reshape(-1, 5), flat.T @ flat, check_finite=False)
    a, b, c, *slope = forms[:, 0]
    lower, upper = np.linalg.eigvalsh([[a, b], [b, c]])
    # Parallel stripes fit many forms equally well.
    unique = misfits[0] < _MOST_MISFIT and misfits[1] > 2 * misfits[0]
    if not unique or min(-lower, upper) < _LEAST_CURVATURE * max(-lower, upper):
        return None
    centre = -np.linalg.solve([[a, b], [b, c]], slope)
    return (float(misfits[0]), centre) if np.abs(centre).max() < 0.4 else None


def _index(normals: Floats, centre: Floats, radii: Floats) -> int:
    """The turns that the stripes make along a ring: −1 around a saddle, and 0 where they merely bend."""
    angles = np.linspace(0, 2 * np.pi, 96, endpoint=False)
    ring = np.round(centre + radii * np.column_stack([np.cos(angles), np.sin(angles)])).astype(int)
    tensors = ndimage.gaussian_filter1d(
        normals[*np.clip(ring, 0, np.array(normals.shape[:2]) - 1).T], 2, 0, mode="wrap"
    )
    doubled = tensors[:, 0, 0] - tensors[:, 1, 1] + 2j * tensors[:, 0, 1]  # stripes have no sense, only a direction
    return round(float(np.angle(np.roll(doubled, -1) * doubled.conj()).sum()) / (4 * np.pi))


def _place(survey: Survey, pixel: Floats) -> Floats:
    coordinates = np.moveaxis(survey.points, -1, 0)
    return np.array([ndimage.map_coordinates(each, pixel[:, None], order=1, mode="nearest")[0] for each in coordinates])
