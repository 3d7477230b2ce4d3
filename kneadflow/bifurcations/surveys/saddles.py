"""Plane saddles: where the kneading invariant's level curves cross in the parameter plane, between two spirals.

The invariant is fractal and not even monotone across its level curves, so its values cannot be fitted. Their direction
can: a plane saddle is a patch in which the stripes of the picture follow the hyperbolas of one quadratic form.
"""

from itertools import product

import numpy as np
from scipy import linalg, ndimage

from kneadflow.base.types import Floats, Symbols
from kneadflow.bifurcations.surveys.seeds import Survey
from kneadflow.words.series import kneading_series

_Q = 0.7  # at which the kneading invariant is taken
_RADII = (0.02, 0.035, 0.06)  # of the patches, in region widths
_SMALLEST_RADIUS = 4  # pixels
_SAMPLES = np.linspace(-1, 1, 15)  # across a patch, in radii
_SLOPE_BLURS_A_RADIUS = 16  # the picture is blurred by a radius over this,
_TENSOR_BLURS_A_RADIUS = 14  # and its stripes' directions by a radius over this
_FLAT_SLOPE = 1e-9  # ranks a radius
_LEAST_TRACE = 0.05  # of the structure tensor: the share of a pixel's surroundings that must have a slope
_MOST_MISFIT = 0.13  # the mean squared sine of the angle between stripes and hyperbolas
_LEAST_STRIPED = 0.6  # share of the patch
_LEAST_CURVATURE = 0.08  # the form's weaker curvature over its stronger
_RUNNER_UP = 2  # the second best form must misfit this many times more
_FARTHEST_CENTRE = 0.4  # radii from the patch's middle
_RINGS = (0.5, 0.8)  # radii at which the stripes must turn as they do around a plane saddle
_OUTER_RING = 1.1
_CLOSE_MISFIT = 0.045
_MOST_PERIODIC = 0.7  # share of a patch
_RING_SAMPLES = 96
_RING_BLUR = 2  # samples

_U, _V = (axis.ravel() for axis in np.meshgrid(_SAMPLES, _SAMPLES, indexing="ij"))
_ZERO = np.zeros_like(_U)
_ONE = np.ones_like(_U)
# The direction of the level curves of a u²/2 + b uv + c v²/2 + d u + e v: (sample, component, coefficient).
_LEVELS = np.array([[_ZERO, _U, _V, _ZERO, _ONE], [-_U, -_V, _ZERO, -_ONE, _ZERO]]).transpose(2, 0, 1)


def plane_saddles(survey: Survey) -> list[tuple[Floats, Floats]]:
    """Each plane saddle's place, and the half-widths of the patch in which it was seen."""
    values = np.nan_to_num(kneading_series(survey.symbols, [_Q], unimodal=False)[..., 0])
    ranks = np.unique(values, return_inverse=True)[1].reshape(values.shape).astype(float)
    shape = np.array(values.shape)
    fits = []
    for radii in (share * shape for share in _RADII if share * shape.min() >= _SMALLEST_RADIUS):
        normals = _stripe_normals(ranks, radii)
        for middle in product(*(np.arange(r, size - r - 1, r / 2) for size, r in zip(shape, radii, strict=True))):
            rows, columns = np.round(np.array(middle)[:, None] + radii[:, None] * [_U, _V]).astype(int)
            fit = _fit_hyperbolas(normals[rows, columns])
            if not fit:
                continue
            misfit = fit[0]
            centre = middle + fit[1] * radii
            if _turns_as_a_saddle(normals, misfit, centre, radii) and _is_irregular(survey.symbols[rows, columns]):
                fits.append((misfit, centre, radii))
    found: list[tuple[Floats, Floats]] = []
    for _, centre, radii in sorted(fits, key=lambda fit: fit[0]):
        if all((np.abs(centre - other) > np.maximum(radii, reach)).any() for other, reach in found):
            found.append((centre, radii))
    return [(_place(survey, at), np.abs(_place(survey, at + radii) - _place(survey, at))) for at, radii in found]


def _stripe_normals(ranks: Floats, radii: Floats) -> Floats:
    """The structure tensor at each pixel, with trace 1, or 0 where the picture is flat."""
    blur = np.maximum(radii / _SLOPE_BLURS_A_RADIUS, 1)
    varies = ndimage.morphological_gradient(ranks, 3) > 0
    slopes = [
        ndimage.gaussian_filter(ranks, blur, order) * r * varies
        for order, r in zip(np.eye(2, dtype=int), radii, strict=True)
    ]
    lengths = np.maximum(np.hypot(*slopes), _FLAT_SLOPE)  # a strong seam counts no more than a faint stripe
    spread = radii / _TENSOR_BLURS_A_RADIUS
    tensor = np.array([[ndimage.gaussian_filter(a * b / lengths**2, spread) for b in slopes] for a in slopes])
    trace = np.trace(tensor)
    return np.asarray(np.moveaxis(tensor * (trace > _LEAST_TRACE) / np.maximum(trace, _LEAST_TRACE), (0, 1), (2, 3)))


def _fit_hyperbolas(normals: Floats) -> tuple[float, Floats] | None:
    """The misfit and the centre, if the patch is a plane saddle."""
    striped = normals[:, 0, 0] + normals[:, 1, 1] > 0
    if striped.mean() < _LEAST_STRIPED:
        return None
    levels = _LEVELS[striped]
    flat = levels.reshape(-1, 5)
    misfits, forms = linalg.eigh(flat.T @ (normals[striped] @ levels).reshape(-1, 5), flat.T @ flat, check_finite=False)
    a, b, c, *slope = forms[:, 0]
    lower, upper = np.linalg.eigvalsh([[a, b], [b, c]])
    # Parallel stripes fit many forms equally well.
    unique = misfits[0] < _MOST_MISFIT and misfits[1] > _RUNNER_UP * misfits[0]
    if not unique or min(-lower, upper) < _LEAST_CURVATURE * max(-lower, upper):
        return None
    centre = -np.linalg.solve([[a, b], [b, c]], slope)
    return (float(misfits[0]), centre) if np.abs(centre).max() < _FARTHEST_CENTRE else None


def _turns_as_a_saddle(normals: Floats, misfit: float, centre: Floats, radii: Floats) -> bool:
    """Flat windows between the stripes can spoil a ring, so for a very close fit one of three is enough."""
    if misfit < _CLOSE_MISFIT:
        return any(_index(normals, centre, share * radii) == -1 for share in (*_RINGS, _OUTER_RING))
    return all(_index(normals, centre, share * radii) == -1 for share in _RINGS)


def _is_irregular(words: Symbols) -> bool:
    """Within a stability window the stripes are only seams, which fan out as a cycle is approached."""
    from kneadflow.words.tails import periodic_tail  # numba is slow to import

    return bool((periodic_tail(words[:, words.shape[-1] // 2 :])[0] > 1).mean() < _MOST_PERIODIC)


def _index(normals: Floats, centre: Floats, radii: Floats) -> int:
    """The turns that the stripes make along a ring: −1 around a plane saddle, and 0 where they merely bend."""
    angles = np.linspace(0, 2 * np.pi, _RING_SAMPLES, endpoint=False)
    ring = np.round(centre + radii * np.column_stack([np.cos(angles), np.sin(angles)])).astype(int)
    tensors = ndimage.gaussian_filter1d(
        normals[*np.clip(ring, 0, np.array(normals.shape[:2]) - 1).T], _RING_BLUR, 0, mode="wrap"
    )
    doubled = tensors[:, 0, 0] - tensors[:, 1, 1] + 2j * tensors[:, 0, 1]  # twice the angle: stripes repeat at 180°
    return round(float(np.angle(np.roll(doubled, -1) * doubled.conj()).sum()) / (4 * np.pi))


def _place(survey: Survey, pixel: Floats) -> Floats:
    coordinates = np.moveaxis(survey.points, -1, 0)
    return np.array([ndimage.map_coordinates(each, pixel[:, None], order=1, mode="nearest")[0] for each in coordinates])
