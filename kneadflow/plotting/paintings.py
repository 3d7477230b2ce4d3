"""Each reduction as an RGB image, with the colour bar or legend that explains it."""

from dataclasses import dataclass, field

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.colors import Colormap, LinearSegmentedColormap, to_hex, to_rgb
from numpy.typing import NDArray

from kneadflow.base.status import Status
from kneadflow.exponents.attractors import Attractor
from kneadflow.plotting.colours import NEUTRALS, Scale, colour_map
from kneadflow.plotting.style import typeset_word
from kneadflow.scan.selection import Picture
from kneadflow.words.packing import to_text
from kneadflow.words.series import code_text

Floats = NDArray[np.float64]

_LEGEND_ENTRIES = 8
_LONGEST_LABEL = 10
_CHAOS = mpl.colormaps["inferno"]
_REST = LinearSegmentedColormap.from_list("rest", [to_hex(_CHAOS(0.0)), "#1c4f8f"])
_ATTRACTORS = {
    Attractor.EQUILIBRIUM: "#3f9f6b",
    Attractor.NODAL_CYCLE: "#2456b3",
    Attractor.FOCAL_CYCLE: "#e6a3de",
    Attractor.CYCLE: "#2456b3",
    Attractor.CHAOS: "#c4281c",
}


@dataclass(frozen=True)
class Bar:
    scale: Scale
    colours: Colormap
    label: str


@dataclass
class Painting:
    image: NDArray[np.uint8]
    bar: Bar | None = None
    legend: dict[str, str] = field(default_factory=dict)  # label → colour

    def fill(self, where: NDArray[np.bool_], colour: str, label: str | None = None) -> None:
        if where.any():
            self.image[where] = np.round(np.array(to_rgb(colour)) * 255)
            if label:
                self.legend[label] = colour


def paint(reduced: xr.Dataset, picture: Picture) -> Painting:
    """Paint what `reduce_for` gave for a resolved picture. Orbits that ended early get their status's colour."""
    status = reduced["status"].values
    valid = np.isin(status, (Status.COMPLETE, Status.CAPTURED))
    untrusted = valid & _has_no_value(reduced, picture)
    painting = _paint_values(reduced, picture, valid & ~untrusted)
    painting.fill(untrusted, "#ece4d4", "too few trusted symbols")
    for code, (colour, label) in NEUTRALS.items():
        painting.fill(status == code, colour, label)
    return painting


def _has_no_value(reduced: xr.Dataset, picture: Picture) -> NDArray[np.bool_] | bool:
    """Where a word was cut short before the window had what the reduction needs."""
    if not picture.trusted or picture.show == "trusted":
        return False
    if picture.show in ("word", "period", "complexity"):
        name, missing = {"word": ("word", -1), "period": ("period_complexity", 0)}.get(picture.show, ("complexity", 0))
        return np.asarray(reduced[name] == missing)
    values = reduced[str(picture.show)]
    return np.asarray(np.isnan(values.sel(q=picture.q) if "q" in values.dims else values))


def _paint_values(reduced: xr.Dataset, picture: Picture, valid: NDArray[np.bool_]) -> Painting:
    def values(array: xr.DataArray) -> Floats:
        return np.where(valid, array.values, np.nan)

    def colours(default: str) -> Colormap:
        return colour_map(picture.colours or default)

    start, stop = picture.window or (0, 0)
    symbols = f" of symbols {start}–{stop - 1}" if start else ""
    match picture.show:
        case "invariant" | "unimodal":
            series = values(reduced[picture.show].sel(q=picture.q))
            name = "P" if picture.show == "invariant" else r"\widetilde{P}"
            label = f"${name}({picture.q:g})${symbols}, equalised scale"
            return _shaded(series, Bar(Scale.equalised(series), colours("turbo"), label))
        case "entropy":
            bar = Bar(Scale.linear(0, np.log(2)), colours("magma"), f"topological entropy $h${symbols}")
            return _shaded(values(reduced["entropy"]), bar)
        case "complexity":
            phrases = values(reduced["complexity"])
            return _shaded(phrases, Bar(Scale.equalised(phrases), colours("viridis"), f"Lempel-Ziv phrases{symbols}"))
        case "trusted":
            counts = values(reduced["trusted"])
            return _shaded(counts, Bar(Scale.equalised(counts), colours("viridis"), "trusted symbols"))
        case "word":
            painting = Painting(np.zeros((*valid.shape, 3), np.uint8))
            codes, members = np.unique(reduced["word"].values[valid], return_inverse=True)
            _colour_categories(painting, valid, members, [code_text(code, stop - start) for code in codes])
            return painting
        case "period":
            return _paint_tails(reduced, valid, symbols)
        case "exponent":
            return _paint_exponent(values(reduced["exponents"].isel(exponent=0)), picture.colours)
        case "uncertainty":
            errors = values(reduced["uncertainty"].isel(exponent=0))
            label = r"uncertainty of $L_{\max}$, equalised scale"
            return _shaded(errors, Bar(Scale.equalised(errors), colours("viridis"), label))
    painting = Painting(np.zeros((*valid.shape, 3), np.uint8))
    for kind, colour in _ATTRACTORS.items():
        painting.fill(reduced["attractor"].values == kind, colour, kind.name.lower().replace("_", " "))
    return painting


def _shaded(values: Floats, bar: Bar) -> Painting:
    return Painting(np.array(bar.colours(np.nan_to_num(bar.scale.position(values)), bytes=True))[..., :3], bar)


def _paint_exponent(exponents: Floats, colours: str | None) -> Painting:
    """Zero lies a fifth of the way up the bar, so that chaos gets most of the colour however negative the rest is."""
    finite = np.append(exponents[np.isfinite(exponents)], 0)
    highest = max(float(np.quantile(finite, 0.999)), 1e-3)
    lowest = min(float(finite.min()), -highest / 4)
    shades = np.vstack([_REST(np.linspace(1, 0, 51)), _CHAOS(np.linspace(0, 1, 205))])
    default = LinearSegmentedColormap.from_list("exponent", shades)
    scale = Scale(np.array([lowest, *np.linspace(0, highest, 5)]))
    return _shaded(exponents, Bar(scale, colour_map(colours) if colours else default, r"$L_{\max}$"))


def _paint_tails(reduced: xr.Dataset, valid: NDArray[np.bool_], symbols: str) -> Painting:
    periodic = valid & (reduced["period"].values > 0)
    phrases = np.where(valid & ~periodic, reduced["period_complexity"].values, np.nan)
    greys = LinearSegmentedColormap.from_list("aperiodic", ["#efe9dc", "#1a1712"])
    painting = _shaded(phrases, Bar(Scale.equalised(phrases), greys, f"aperiodic: Lempel-Ziv phrases{symbols}"))
    blocks = np.ascontiguousarray(reduced["block"].values[periodic])
    if blocks.size:
        distinct, members = np.unique(blocks.view(f"V{blocks.shape[1]}").ravel(), return_inverse=True)
        labels = [f"({to_text(np.frombuffer(block, np.int8)).rstrip('0')})" for block in distinct]
        _colour_categories(painting, periodic, members, labels)
    return painting


def _colour_categories(
    painting: Painting, where: NDArray[np.bool_], members: NDArray[np.intp], labels: list[str]
) -> None:
    """Colours by rank of area, with the largest categories named in the legend."""
    ranking = np.argsort(-np.bincount(members, minlength=len(labels)), kind="stable")
    named = mpl.colormaps["tab10"]([0, 1, 2, 3, 4, 6, 8, 9])[:, :3]
    others = mpl.colormaps["turbo"](np.arange(len(labels)) * 0.618034 % 1)[:, :3] * 0.6 + 0.4
    palette = np.empty((len(labels), 3))
    palette[ranking] = np.vstack([named, others])[: len(labels)]
    painting.image[where] = np.round(palette * 255).astype(np.uint8)[members]
    for index in ranking[:_LEGEND_ENTRIES]:
        if len(labels[index]) <= _LONGEST_LABEL:
            painting.legend[typeset_word(labels[index])] = to_hex(palette[index])
