"""Each reduction as an RGB image, with the colour bar or legend that explains it."""

import zlib
from dataclasses import dataclass, field, replace
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap, to_hex, to_rgb
from numpy.typing import NDArray

from kneadflow.base.errors import InputError
from kneadflow.base.status import VALID, Status
from kneadflow.base.types import Flags, Floats
from kneadflow.plotting.colours import (
    MOST_COUNTED,
    NEUTRALS,
    CountScale,
    LinearScale,
    Scale,
    colour_map,
    count_colours,
    distinct_colours,
)
from kneadflow.plotting.settings import Picture
from kneadflow.plotting.typesetting import escape_mathtext, typeset_word
from kneadflow.scan.kinds import ALL_REDUCTIONS
from kneadflow.scan.results import ASSUMED, other_saddles
from kneadflow.words.labelled import alphabet_of, has_both, has_ranks, panel_dimension
from kneadflow.words.readings import Amounts, Categories, Codes, Reading, Spread
from kneadflow.words.reductions.base import ONE_FOLD, OTHER_SADDLE, Reduction

_HIGHEST_QUANTILE = 0.999  # A signed scale ends at this quantile, so that a few outliers do not take all the colour.
_LEAST_HIGHEST = 1e-3
_HIGHEST_COUNT = 1000
_DARKEST_BESIDE_CODES = 0.2
_LEGEND_ENTRIES = 8
_LONGEST_LABEL = 10
_CHAOS = mpl.colormaps["inferno"]
_REST = LinearSegmentedColormap.from_list("rest", [to_hex(_CHAOS(0.0)), "#1c4f8f"])
_APERIODIC = LinearSegmentedColormap.from_list("aperiodic", ["#efe9dc", "#1a1712"])
_CATEGORIES = mpl.colormaps["tab10"]([0, 1, 2, 3, 4, 6, 8, 9])[:, :3]
_RARE_COLOURS = distinct_colours(256)
_NO_VALUE = "#ece4d4"
_INFINITE = "#e6a3de"
_MEANINGLESS = "#b9cfdc"
_OTHER_SADDLE = "#c5d6b4"
_USUAL_COLOURS = {Spread.FRACTAL: "turbo", Spread.BOUNDED: "magma", Spread.RANKED: "viridis"}


@dataclass(frozen=True)
class Bar:
    """A colour bar: its scale, its colour map and its label."""

    scale: Scale
    colours: Colormap
    label: str


@dataclass
class Painting:
    """An RGB image of a scan's points, with the colour bar and the legend that explain it."""

    status: xr.DataArray  # This is each point's status. Any dimension of panels comes first.
    image: NDArray[np.uint8]
    bar: Bar | None = None
    legend: dict[str, str] = field(default_factory=dict)  # This maps each label to its colour.
    amounts: Amounts | None = None  # These are set if the colours stand for nothing but numbers.
    palette: dict[str, Floats] = field(default_factory=dict)  # This maps each category to its colour.

    def fill(self, where: Flags, colour: str, label: str | None = None) -> None:
        """Give some points one colour. If there are any, a `label` puts that colour in the legend."""
        if where.any():
            self.image[where] = np.round(np.array(to_rgb(colour)) * 255)
            if label:
                self.legend[label] = colour


def paint(
    reduced: xr.Dataset, picture: Picture, colours: Colormap | None = None, like: Painting | None = None
) -> Painting:
    """Paint what `reduce_all` gave for a resolved picture. Orbits that ended early get their status's colour.

    A picture that has no `show` paints the first variable as it is. Of coexisting attractors, the first is painted.
    With `like`, each value gets the colour that it has in that painting, whatever the other values are.
    """
    reduction = picture.reduction_in(reduced).configured(alphabet_of(reduced), picture) if picture.show else None
    if has_ranks(reduced):
        reduced = reduced.isel(rank=0, drop=True)
    if panels := panel_dimension(reduced):
        reduced = reduced.transpose(panels, ..., missing_dims="ignore")
    status = reduced["status"].compute()
    if ASSUMED in status.attrs or not reduction:
        missing_label = "no value"
    elif picture.trusted:
        missing_label = "too few trusted symbols"
    else:
        missing_label = "at rest, with too few symbols"
    if has_both(reduced) and reduction and reduction.joins_separatrices:
        right, left = (status.isel(separatrix=side, drop=True) for side in range(2))
        status = left.where(right.isin(VALID), right)
    selects_q = reduction and reduction.takes_q and "q" in reduced.dims
    values = _LazyArrays(reduced.sel(q=picture.q) if selects_q else reduced)
    reading = reduction.reading(values, picture) if reduction else _plain_reading(reduced)
    valid = np.isin(status, VALID)
    start, stop = picture.ends
    window_note = f" of symbols {start}–{stop - 1}" if start else ""
    painting = Painting(status, np.zeros((*valid.shape, 3), np.uint8))
    if like:
        painting.bar = like.bar
        painting.palette = dict(like.palette)
    if not colours and picture.colours:
        colours = colour_map(picture.colours)
    match reading:
        case Amounts():
            meaningless, reason = reading.meaningless or (np.zeros_like(valid), "")
            has_other_saddle = valid & _has_other_saddle(reduced, status, reduction)
            meaningful = valid & ~meaningless & ~has_other_saddle
            reading = reading if painting.bar else _with_given_limits(reading, meaningful, picture)
            _paint_amounts(painting, reading, meaningful, window_note, colours)
            painting.amounts = replace(
                reading, values=np.where(meaningful, reading.values, np.nan), label=reading.label + window_note
            )
            if reading.otherwise:
                _colour_codes(painting, valid & np.isnan(reading.values), reading.otherwise)
            else:
                painting.fill(valid & np.isnan(reading.values), _NO_VALUE, reading.missing or missing_label)
            painting.fill(valid & np.isinf(reading.values), _INFINITE, reading.infinite)
            painting.fill(valid & meaningless & ~np.isnan(reading.values), _MEANINGLESS, reason)
            painting.fill(has_other_saddle, _OTHER_SADDLE, "no Lorenz map has this saddle")
        case Categories(members, _, otherwise):
            if otherwise:
                _paint_amounts(painting, otherwise, valid, window_note, _APERIODIC)
            _colour_categories(painting, valid & (members >= 0), reading, colours)
            has_no_amount = np.isnan(otherwise.values if otherwise else np.nan)
            painting.fill(valid & (members < 0) & has_no_amount, _NO_VALUE, reading.missing or missing_label)
        case Codes():
            _colour_codes(painting, valid, reading)
    for code, (colour, label) in NEUTRALS.items():
        painting.fill(status.values == code, colour, label)
    return painting


def _has_other_saddle(reduced: xr.Dataset, status: xr.DataArray, reduction: Reduction | None) -> Flags:
    if not (reduction and reduction.assumes_lorenz_map) or ONE_FOLD in reduced:
        return np.zeros(status.shape, bool)
    flags = reduced[OTHER_SADDLE] if OTHER_SADDLE in reduced else other_saddles(reduced)
    return np.asarray(flags.variable.set_dims(dict(status.sizes)))


def _colour_codes(painting: Painting, where: Flags, codes: Codes) -> None:
    for kind, colour in codes.colours.items():
        painting.fill(
            where & (codes.codes == kind), colour, codes.labels.get(kind, kind.name.lower().replace("_", " "))
        )


def _plain_reading(values: xr.Dataset) -> Reading:
    """Return a reading of the first variable with no reduction, or of the status if there is no other variable."""
    shown = values[next((name for name in values.data_vars if name != "status"), "status")]
    if shown.name == "status":
        return Codes(shown.values, {each: to_hex(_CATEGORIES[each % len(_CATEGORIES)]) for each in Status})
    if extra := [str(dimension) for dimension in shown.dims if dimension not in values["status"].dims]:
        raise InputError(f"scan: {shown.name} has several values at each point; select one along {extra[0]}")
    if shown.dtype.kind not in "fiub":
        raise InputError(f"scan: {shown.name} holds no real numbers; give a result, or numbers made from one")
    numbers = shown.values.astype(float)
    label = escape_mathtext(str(shown.name))
    spreads = (each.spread for each in ALL_REDUCTIONS if shown.name == each.needed[0])
    return Amounts(numbers, label, next(spreads, Spread.RANKED))


def _with_given_limits(amounts: Amounts, valid: Flags, picture: Picture) -> Amounts:
    """Return the amounts on a linear scale if the picture gives `vmin` or `vmax`, and otherwise unchanged."""
    if picture.vmin is None and picture.vmax is None and amounts.spread is not Spread.COUNTED:
        return amounts
    finite = amounts.values[valid & np.isfinite(amounts.values)].astype(float)
    if amounts.spread is Spread.COUNTED:
        return replace(amounts, limits=_count_limits(finite, picture))
    lowest = finite.min(initial=np.inf) if picture.vmin is None else picture.vmin
    highest = finite.max(initial=-np.inf) if picture.vmax is None else picture.vmax
    if not len(finite) and not lowest < highest and None in (picture.vmin, picture.vmax):
        return amounts  # There is no value from which to take the other end.
    if not lowest < highest:
        raise InputError("vmin and vmax leave no values between them; give a vmin below vmax")
    return replace(amounts, spread=Spread.BOUNDED, limits=(lowest, highest))


def _count_limits(counts: Floats, picture: Picture) -> tuple[int, int]:
    """Return the least and the greatest count that get a colour of their own."""
    lowest = round(counts.min(initial=1) if picture.vmin is None else picture.vmin)
    usual = min(counts.max(initial=lowest), lowest + MOST_COUNTED - 1)
    highest = round(usual if picture.vmax is None else picture.vmax)
    if not 0 <= lowest <= highest <= _HIGHEST_COUNT:
        raise InputError(f"vmin and vmax are counts here; give rising numbers from 0 to {_HIGHEST_COUNT}")
    return lowest, highest


class _LazyArrays(dict[str, NDArray[Any]]):
    """A Dataset's variables as arrays, each read only if it is asked for."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    def __contains__(self, name: object) -> bool:
        return name in self._dataset

    def __missing__(self, name: str) -> NDArray[Any]:
        return self.setdefault(name, self._dataset[name].values)


def _paint_amounts(
    painting: Painting, amounts: Amounts, valid: Flags, window_note: str, colours: Colormap | None
) -> None:
    values = np.where(valid, amounts.values, np.nan)
    bar = painting.bar or _bar_for(values, amounts, window_note, colours)
    painting.image[:] = np.asarray(bar.colours(np.nan_to_num(bar.scale.position(values)), bytes=True))[..., :3]
    painting.bar = None if amounts.otherwise and np.isnan(values).all() else bar


def _bar_for(values: Floats, amounts: Amounts, window_note: str, colours: Colormap | None) -> Bar:
    if amounts.spread is Spread.SIGNED:
        scale, usual = _signed_scale(values)
    elif amounts.spread is Spread.COUNTED:
        counts = range(int(amounts.limits[0]), int(amounts.limits[1]) + 1)
        scale = CountScale(np.array(counts, float), is_open=bool((values > counts[-1]).any()))
        usual = count_colours(counts)
        colours = colours and ListedColormap(colours(np.linspace(0, 1, len(counts))))
    else:
        is_bounded = amounts.spread is Spread.BOUNDED
        scale = LinearScale(np.array(amounts.limits, float)) if is_bounded else Scale.equalised(values)
        usual = colour_map(_USUAL_COLOURS[amounts.spread])
        if amounts.otherwise:  # The darkest shades would be taken for the black of a code.
            usual = ListedColormap(usual(np.linspace(_DARKEST_BESIDE_CODES, 1, usual.N)))
    label = amounts.label + window_note
    if amounts.spread is Spread.FRACTAL:
        label += ", equalised scale"
    return Bar(scale, colours or usual, label)


def _signed_scale(values: Floats) -> tuple[Scale, Colormap]:
    """Return the scale and the colour map for values of both signs.

    Zero lies a fifth of the way up the bar, so that chaos gets most of the colour however negative the rest is.
    """
    finite = np.append(values[np.isfinite(values)], 0)
    highest = max(float(np.quantile(finite, _HIGHEST_QUANTILE)), _LEAST_HIGHEST)
    lowest = min(float(finite.min()), -highest / 4)
    shades = np.vstack([_REST(np.linspace(1, 0, 51)), _CHAOS(np.linspace(0, 1, 205))])
    scale = LinearScale(np.array([lowest, 0, highest]), np.array([0, 0.2, 1]))
    return scale, LinearSegmentedColormap.from_list("signed", shades)


def _colour_categories(painting: Painting, where: Flags, categories: Categories, colours: Colormap | None) -> None:
    """Colour the categories by the rank of their area, and name the largest in the legend."""
    members = categories.members[where]
    words = categories.words
    areas = np.bincount(members, minlength=len(words))
    ranking = np.argsort(-areas, kind="stable")
    palette = np.empty((len(words), 3))
    palette[ranking] = np.vstack([_CATEGORIES, distinct_colours(len(words))])[: len(words)]
    if colours:
        palette = colours(np.linspace(0, 1, len(words)))[:, :3]
    if painting.palette:
        palette = np.array([painting.palette.get(word, _colour_of_rare(word)) for word in words]).reshape(-1, 3)
    painting.palette = dict(zip(words, palette, strict=True))
    painting.image[where] = np.round(palette * 255).astype(np.uint8)[members]
    for index in ranking[:_LEGEND_ENTRIES]:
        longest = 2 * _LONGEST_LABEL if " " in words[index] else _LONGEST_LABEL
        if not categories.are_words:
            painting.legend[words[index]] = to_hex(palette[index])
        elif areas[index] and len(words[index]) <= longest:
            painting.legend[typeset_word(words[index])] = to_hex(palette[index])


def _colour_of_rare(word: str) -> Floats:
    """The colour of a category that is too small to show in the painting whose colours are used."""
    return np.asarray(_RARE_COLOURS[zlib.crc32(word.encode()) % len(_RARE_COLOURS)])
