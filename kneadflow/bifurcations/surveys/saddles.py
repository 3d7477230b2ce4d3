"""Plane saddles: where the kneading invariant's level curves cross in the parameter plane, between two spirals.

The invariant is fractal and not even monotone across its level curves, so its values cannot be fitted. Their direction
can: a plane saddle is a patch in which the stripes of the picture follow the hyperbolas of one quadratic form.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from kneadflow.base.types import Flags, Floats, Symbols
from kneadflow.bifurcations.surveys.seeds import Survey
from kneadflow.words.series import kneading_series

_Q = 0.7  # The kneading invariant is taken at this q.
_RADII = (0.02, 0.035, 0.06)  # The patches have these radii, in region widths.
_SMALLEST_RADIUS = 4  # pixels
_SAMPLES = np.linspace(-1, 1, 15)  # A patch is sampled at these offsets along each axis, in radii.
_SLOPE_BLURS_PER_RADIUS = 16  # The picture is blurred by the radius divided by this.
_TENSOR_BLURS_PER_RADIUS = 14  # The directions of its stripes are blurred by the radius divided by this.
_FLAT_SLOPE = 1e-9  # ranks per radius
_LEAST_TRACE = 0.05  # This share of a pixel's surroundings must have a slope, as the structure tensor's trace tells.
_MOST_MISFIT = 0.13  # This bounds the mean squared sine of the angle between stripes and hyperbolas.
_LEAST_STRIPED = 0.6  # At least this share of a patch must have stripes.
_LEAST_CURVATURE = 0.08  # The form's weaker curvature must be at least this share of its stronger one.
_RUNNER_UP = 2  # The second best form must have this many times the misfit of the best.
_FARTHEST_CENTRE = 0.4  # radii from the patch's middle
_RINGS = (0.5, 0.8)  # On rings of these radii, the stripes must turn as they do around a plane saddle.
_OUTER_RING = 1.1
_CLOSE_MISFIT = 0.045
_MOST_PERIODIC = 0.7  # Less than this share of a patch may have periodic words.
_RING_SAMPLES = 96
_RING_BLUR = 2  # samples

_U, _V = (axis.ravel() for axis in np.meshgrid(_SAMPLES, _SAMPLES, indexing="ij"))
_ZERO = np.zeros_like(_U)
_ONE = np.ones_like(_U)
# The level curves of a u²/2 + b uv + c v²/2 + d u + e v have these directions, as (sample, component, coefficient).
_LEVELS = np.array([[_ZERO, _U, _V, _ZERO, _ONE], [-_U, -_V, _ZERO, -_ONE, _ZERO]]).transpose(2, 0, 1)
_PRODUCTS = np.einsum("sia,sjb->sijab", _LEVELS, _LEVELS)


def plane_saddles(survey: Survey) -> list[tuple[Floats, Floats]]:
    """Each plane saddle's place, and the half-widths of the patch in which it was seen."""
    return [(_refine(survey, place, radii), radii) for place, radii in _saddles_in(survey)]


def _refine(survey: Survey, place: Floats, radii: Floats) -> Floats:
    """Follow a saddle into ever finer grids, for as long as they show one at its place."""
    while survey.zoom:
        survey = survey.zoom(place)
        same = [each for each in _saddles_in(survey) if (np.abs(each[0] - place) < _FARTHEST_CENTRE * radii).all()]
        if not same:
            break
        place, radii = same[0]
    return place


def _saddles_in(survey: Survey) -> list[tuple[Floats, Floats]]:
    values = np.nan_to_num(kneading_series(survey.symbols, [_Q], unimodal=False)[..., 0])
    ranks = np.unique(values, return_inverse=True)[1].reshape(values.shape).astype(float)
    shape = np.array(values.shape)
    varies = ndimage.morphological_gradient(ranks, 3) > 0
    fits = []
    patch_radii = [share * shape for share in _RADII if share * shape.min() >= _SMALLEST_RADIUS]
    for radii in patch_radii:
        normals = _stripe_normals(ranks, varies, radii)
        along_axes = [np.arange(r, size - r - 1, r / 2) for size, r in zip(shape, radii, strict=True)]
        for row in along_axes[0]:
            middles = np.column_stack(np.broadcast_arrays(row, along_axes[1]))
            rows, columns = np.round(middles.T[..., None] + radii[:, None, None] * [[_U], [_V]]).astype(int)
            for index, misfit, offset in _fit_hyperbolas(normals[rows, columns]):
                centre = middles[index] + offset * radii
                words = survey.symbols[rows[index], columns[index]]
                if _turns_as_a_saddle(normals, misfit, centre, radii) and _is_irregular(words):
                    fits.append((misfit, centre, radii))
    found: list[tuple[Floats, Floats]] = []
    for _, centre, radii in sorted(fits, key=lambda fit: fit[0]):
        if all((np.abs(centre - other) > np.maximum(radii, reach)).any() for other, reach in found):
            found.append((centre, radii))
    return [(_place(survey, at), np.abs(_place(survey, at + radii) - _place(survey, at))) for at, radii in found]


def _stripe_normals(ranks: Floats, varies: Flags, radii: Floats) -> Floats:
    """The structure tensor at each pixel, with trace 1, or 0 where the picture is flat."""
    blur = np.maximum(radii / _SLOPE_BLURS_PER_RADIUS, 1)
    down, across = (
        ndimage.gaussian_filter(ranks, blur, order) * r * varies
        for order, r in zip(np.eye(2, dtype=int), radii, strict=True)
    )
    squares = np.maximum(down**2 + across**2, _FLAT_SLOPE**2)  # A strong seam counts no more than a faint stripe.
    spread = radii / _TENSOR_BLURS_PER_RADIUS
    first, mixed, second = (
        ndimage.gaussian_filter(product / squares, spread) for product in (down**2, down * across, across**2)
    )
    trace = first + second
    factor = (trace > _LEAST_TRACE) / np.maximum(trace, _LEAST_TRACE)
    tensors = np.array([[first, mixed], [mixed, second]])
    tensors *= factor
    return np.moveaxis(tensors, (0, 1), (-2, -1))


def _fit_hyperbolas(normals: Floats) -> Iterator[tuple[int, float, Floats]]:
    """Fit hyperbolas to the stripes of each patch, and yield the index, the misfit and the centre of those that fit."""
    striped = normals[..., 0, 0] + normals[..., 1, 1] > 0
    patches = np.flatnonzero(striped.mean(-1) >= _LEAST_STRIPED)
    across = np.tensordot(normals[patches], _PRODUCTS, 3)
    total = np.tensordot(striped[patches], _PRODUCTS[:, 0, 0] + _PRODUCTS[:, 1, 1], 1)
    # The Cholesky factor turns each generalised eigenproblem into an ordinary one, of which NumPy solves many at once.
    inverse = np.linalg.inv(np.linalg.cholesky(total))
    misfits, forms = np.linalg.eigh(inverse @ across @ inverse.swapaxes(1, 2))
    # Parallel stripes fit many forms equally well.
    is_unique = (misfits[:, 0] < _MOST_MISFIT) & (misfits[:, 1] > _RUNNER_UP * misfits[:, 0])
    for index in np.flatnonzero(is_unique):
        a, b, c, *slope = forms[index, :, 0] @ inverse[index]
        lower, upper = np.linalg.eigvalsh([[a, b], [b, c]])
        if min(-lower, upper) < _LEAST_CURVATURE * max(-lower, upper):
            continue
        centre = -np.linalg.solve([[a, b], [b, c]], slope)
        if np.abs(centre).max() < _FARTHEST_CENTRE:
            yield int(patches[index]), float(misfits[index, 0]), centre


def _turns_as_a_saddle(normals: Floats, misfit: float, centre: Floats, radii: Floats) -> bool:
    """Whether the stripes turn as they do around a plane saddle, on rings about the centre.

    Flat windows between the stripes can spoil a ring, so for a very close fit one ring of three is enough.
    """
    if misfit < _CLOSE_MISFIT:
        return any(_index(normals, centre, share * radii) == -1 for share in (*_RINGS, _OUTER_RING))
    return all(_index(normals, centre, share * radii) == -1 for share in _RINGS)


def _is_irregular(words: Symbols) -> bool:
    """Whether enough of the words are not periodic for the patch to lie outside a stability window.

    Within such a window the stripes are only seams, which fan out as a cycle is approached.
    """
    from kneadflow.words.tails import periodic_tail  # Numba is slow to import.

    periods, _ = periodic_tail(words[:, words.shape[-1] // 2 :])
    return bool((periods > 1).mean() < _MOST_PERIODIC)


def _index(normals: Floats, centre: Floats, radii: Floats) -> int:
    """The turns that the stripes make along a ring: −1 around a plane saddle, and 0 where they merely bend."""
    angles = np.linspace(0, 2 * np.pi, _RING_SAMPLES, endpoint=False)
    ring = np.round(centre + radii * np.column_stack([np.cos(angles), np.sin(angles)])).astype(int)
    rows, columns = np.clip(ring, 0, np.array(normals.shape[:2]) - 1).T
    tensors = ndimage.gaussian_filter1d(normals[rows, columns], _RING_BLUR, 0, mode="wrap")
    # The angle is doubled, because the direction of a stripe repeats at 180°.
    doubled = tensors[:, 0, 0] - tensors[:, 1, 1] + 2j * tensors[:, 0, 1]
    return round(float(np.angle(np.roll(doubled, -1) * doubled.conj()).sum()) / (4 * np.pi))


def _place(survey: Survey, pixel: Floats) -> Floats:
    """Interpolate the parameters at a fractional (row, column) of the grid."""
    coordinates = np.moveaxis(survey.points, -1, 0)
    return np.array([ndimage.map_coordinates(each, pixel[:, None], order=1, mode="nearest")[0] for each in coordinates])
