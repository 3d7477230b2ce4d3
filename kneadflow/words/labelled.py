"""Reductions of labelled arrays. On a lazy scan the result is lazy too, and is made chunk by chunk."""

import warnings
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike, NDArray

from kneadflow.base.attributes import JsonText, mapping_attribute, with_json_mappings
from kneadflow.base.errors import InputError
from kneadflow.base.types import BINARY, DIRECTIONS, MAX_LETTERS, SEPARATRICES, Alphabet
from kneadflow.words.packing import alphabet_labels, from_text, unpack
from kneadflow.words.reductions.base import ONE_FOLD, REDUCTIONS, Reduction, StoredReduction, WordReduction
from kneadflow.words.settings import UNVERIFIED, ReductionSettings, WordSettings

WordsLike = xr.Dataset | xr.DataArray | str | ArrayLike
Labelled = TypeVar("Labelled", xr.Dataset, xr.DataArray)

# A point has an orbit for each label of such a dimension, and a picture has a panel.
PANEL_DIMENSIONS = {"separatrix": SEPARATRICES, "direction": DIRECTIONS}

_PROVENANCE = ("model", "scan", "defaults", "kneadflow_version", "engine", "integrator")
_CODING = "the symbols are +1 and -1, and 0 marks the end of a word; for one in 0 and 1, pass 2*word - 1"


def alphabet_of(labelled: xr.Dataset | xr.DataArray) -> Alphabet:
    return tuple(np.atleast_1d(labelled.attrs.get("alphabet", BINARY)).tolist())


def has_both(labelled: xr.Dataset | xr.DataArray) -> bool:
    """Tell whether the data have both separatrices, and not just a parameter named `separatrix`."""
    return panel_dimension(labelled) == "separatrix"


def panel_dimension(labelled: xr.Dataset | xr.DataArray) -> str | None:
    """Name the dimension of the separatrices or of the directions of a sweep, if the data have both of them."""
    for name, labels in PANEL_DIMENSIONS.items():
        if name in labelled.dims and set(labelled[name].values.tolist()) == set(labels):
            return name
    return None


def has_ranks(labelled: xr.Dataset | xr.DataArray) -> bool:
    """Tell whether the data have coexisting attractors, and not just a parameter named `rank`."""
    return "rank" in labelled.dims and labelled["rank"].dtype.kind == "i"


def point_dimensions(scan: xr.Dataset) -> list[str]:
    others = {panel_dimension(scan), "rank" if has_ranks(scan) else None}
    return [str(name) for name in scan["status"].dims if name not in others]


def reduced(reduction: Reduction, words: WordsLike, q: Sequence[float], settings: ReductionSettings) -> xr.Dataset:
    """Apply a reduction to words in any accepted form, and return its variables with their provenance."""
    trusted = settings.trusted
    if (trusted or reduction.needs_trust) and not (isinstance(words, xr.Dataset) and "trusted" in words):
        raise InputError(UNVERIFIED)
    if isinstance(reduction, StoredReduction):
        assert isinstance(words, xr.Dataset)
        return without_clashes(reduction.selected(words))
    assert isinstance(reduction, WordReduction)
    symbols = _symbols(words, trusted)
    reduction = reduction.configured(alphabet_of(symbols), settings, is_unimodal=ONE_FOLD in symbols.coords)
    symbols = without_clashes(symbols)
    window = reduction.window(settings.window, symbols.sizes["symbol"])
    symbols = symbols.isel(symbol=slice(*window))
    if symbols.chunks:  # A file may be cut along any dimension, but a reduction needs whole words.
        symbols = symbols.chunk({name: -1 for name in ("symbol", "separatrix") if name in symbols.dims})
    outputs = reduction.outputs(symbols.sizes["symbol"], q)
    sizes = {name: size for output in outputs.values() for name, size in output.inner.items()}
    jointly = reduction.joins_separatrices and has_both(symbols)
    arrays = xr.apply_ufunc(
        reduction.compute_jointly if jointly else reduction.compute,
        symbols,
        kwargs={"q": q},
        input_core_dims=[["separatrix", "symbol"] if jointly else ["symbol"]],
        output_core_dims=[list(output.inner) for output in outputs.values()],
        dask="parallelized",
        output_dtypes=[output.dtype for output in outputs.values()],
        dask_gufunc_kwargs={"output_sizes": sizes},
        keep_attrs=False,
    )
    own = settings.model_dump(include={"trusted", "symbol", "mirror"}) | {"show": reduction.name, "window": window}
    attributes = _provenance(words) | {"reduction": JsonText.of(own)} | alphabet_labels(alphabet_of(symbols))
    if len(outputs) == 1:
        arrays = [arrays]
    arrays = [each.assign_attrs(attributes) for each in arrays]
    result = xr.Dataset(dict(zip(outputs, arrays, strict=True)), attrs=attributes)
    result = result.set_coords([name for name, output in outputs.items() if output.is_coordinate])
    if reduction.is_unimodal and "admissible" in result.coords:
        admissible = result["admissible"].variable & result[ONE_FOLD].variable
        admissible.attrs = attributes
        result = result.assign_coords(admissible=admissible)
    return result.assign_coords(q=list(q)).transpose("q", ...) if reduction.takes_q else result


def as_unimodal(words: WordsLike, *, trusted: bool) -> xr.DataArray:
    """Mark words as those of a critical orbit."""
    if trusted and not (isinstance(words, xr.Dataset) and "trusted" in words):
        raise InputError(UNVERIFIED)
    symbols = _symbols(words, trusted)
    return symbols if ONE_FOLD in symbols.coords else symbols.assign_coords({ONE_FOLD: True})


def _provenance(words: WordsLike) -> dict[str, Any]:
    attributes = words.attrs if isinstance(words, xr.Dataset | xr.DataArray) else {}
    return with_json_mappings({name: attributes[name] for name in _PROVENANCE if name in attributes})


def without_clashes(labelled: Labelled) -> Labelled:
    """Rename the coordinates and dimensions whose names a reduction uses, so that a parameter q becomes q_."""
    own: set[str] = set()
    for reduction in REDUCTIONS.values():
        if isinstance(reduction, WordReduction):
            outputs = reduction.outputs(1, [1])
            own.update(outputs, *(each.inner for each in outputs.values()))
    return labelled.rename({name: f"{name}_" for name in own.intersection([*labelled.coords, *labelled.dims])})


def unpacked(stored: xr.Dataset) -> xr.Dataset:
    """Return a store that xarray has opened by itself, with `symbols` in place of its packed words."""
    if "symbols" in stored or not {"words", "count"} <= set(stored.data_vars):
        return stored
    length = (
        mapping_attribute(stored.attrs, "scan").get("kneading", {}).get("length", WordSettings.defaults()["length"])
    )
    return with_symbols(stored, length, alphabet_of(stored["words"]))


def with_symbols(stored: xr.Dataset, length: int, alphabet: Alphabet) -> xr.Dataset:
    symbols = xr.apply_ufunc(
        unpack,
        stored["words"],
        stored["count"],
        kwargs={"length": length, "alphabet": alphabet},
        input_core_dims=[["byte"], []],
        output_core_dims=[["symbol"]],
        dask="parallelized",
        output_dtypes=[np.int8],
        dask_gufunc_kwargs={"output_sizes": {"symbol": length}},
        keep_attrs=False,
    )
    labels = alphabet_labels(alphabet)
    symbols.attrs = {"long_name": "kneading symbols, and 0 once the word is cut short", **labels}
    shown = stored.drop_vars(["words", "count"]).assign(symbols=symbols).assign_attrs(labels)
    if ONE_FOLD in shown:
        shown = shown.set_coords(ONE_FOLD)
    return shown.assign_coords(symbol=np.arange(length))


def _symbols(words: WordsLike, trusted: bool) -> xr.DataArray:
    """Convert words in any accepted form to a DataArray of symbols, cut after the trusted ones if `trusted`."""
    if isinstance(words, xr.Dataset):
        words = unpacked(words)
        if "symbols" not in words:
            raise InputError("words: this Dataset has no symbols; pass a result of kneadings or a kneading scan")
        symbols = _as_int8(words["symbols"])
        return (symbols * (words["symbol"] < words["trusted"])).assign_attrs(symbols.attrs) if trusted else symbols
    if isinstance(words, xr.DataArray):
        if not words.chunks and not words.attrs and "symbol" in words.dims:
            _check_coding(words.transpose(..., "symbol").values)
        return _as_int8(words)
    if isinstance(words, list | tuple) and words and all(isinstance(each, str) for each in words):
        rows = [from_text(str(each)) for each in words]
        words = [np.pad(row, (0, max(map(len, rows)) - len(row))) for row in rows]
    array = from_text(words) if isinstance(words, str) else np.asarray(words)
    is_word = array.ndim > 0 and array.shape[-1] > 0 and np.isin(array, np.arange(-127, 128)).all()
    letters = set(np.unique(array).astype(int).tolist()) - {0} if is_word else set()
    if not is_word or len(letters) > MAX_LETTERS:
        raise InputError(
            f"words: must hold up to {MAX_LETTERS} different symbols, such as +1 and -1, along the last axis"
        )
    if not isinstance(words, str):
        _check_coding(array)
    dimensions = [*(f"dim_{axis}" for axis in range(array.ndim - 1)), "symbol"]
    alphabet = BINARY if letters <= set(BINARY) else sorted(letters)
    return xr.DataArray(array.astype(np.int8), dims=dimensions, attrs={"alphabet": alphabet})


def _as_int8(symbols: xr.DataArray) -> xr.DataArray:
    """Return the symbols as int8, with 0 in place of the NaN that xarray's `where` leaves."""
    if "symbol" not in symbols.dims:
        raise InputError("words: have no dimension `symbol`; select symbols with a slice, or with `window`")
    return symbols if symbols.dtype == np.int8 else symbols.fillna(0).astype(np.int8).assign_attrs(symbols.attrs)


def _check_coding(array: NDArray[Any]) -> None:
    """Refuse words that are clearly written in 0 and 1, and warn of those that may be."""
    if not array.size or (array.min(), array.max()) != (0, 1):
        return
    if array.dtype == bool or (array[..., :-1] < array[..., 1:]).any():
        raise InputError(f"words: are written in 0 and 1, but {_CODING}")
    if array.dtype != np.int8:  # Our own words are int8, and in them 0 does mark the end.
        warnings.warn(f"words: are read as cut short, since {_CODING}", stacklevel=6)
