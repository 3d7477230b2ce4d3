"""The bytes of one chunk of one array, just as Zarr would write them.

Zarr's own pipeline spends milliseconds of Python on each chunk, under the GIL, which is longer than a card takes to
compute a small one. It would not make the files durable either.
"""

from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Zstd
from numpy.typing import NDArray
from zarr.codecs import Crc32cCodec, ZstdCodec

from kneadflow.methods.base import Variable
from kneadflow.scan.grid import Shape

# These are levels of Zstandard. The fast one takes a quarter of the time for real numbers, and a tenth more room.
USUAL_COMPRESSION = 3
FAST_COMPRESSION = -1
_CHECKSUM_BYTES = 4


def zarr_encoding(chunk_shape: Shape, compression: int = USUAL_COMPRESSION) -> dict[str, Any]:
    """The keywords with which Zarr or xarray describes an array of such chunks."""
    return {
        "chunks": chunk_shape,
        "compressors": (ZstdCodec(level=compression), Crc32cCodec()),
        # With "/", each row of chunks would be a folder, and folders count against file quotas.
        "chunk_key_encoding": {"name": "default", "separator": "."},
    }


def _stored_type(variable: Variable) -> np.dtype[Any]:
    return np.dtype(variable.dtype).newbyteorder("<")


def encode(variable: Variable, chunk_shape: Shape, values: NDArray[Any], compression: int = USUAL_COMPRESSION) -> bytes:
    """Encode the values of a chunk's region. At the grid's edge that is smaller than the chunk, and is padded."""
    whole_shape = (*chunk_shape, *variable.inner.values())
    if values.shape == whole_shape:
        whole = np.ascontiguousarray(values, _stored_type(variable))
    else:
        whole = np.full(whole_shape, variable.fill, _stored_type(variable))
        whole[tuple(map(slice, values.shape))] = values
    compressed = bytes(Zstd(compression).encode(whole))
    return compressed + int(google_crc32c.value(compressed)).to_bytes(_CHECKSUM_BYTES, "little")


def decode(variable: Variable, chunk_shape: Shape, region_shape: Shape, content: bytes) -> NDArray[Any]:
    """Decode the values of a chunk's region, from a file that its receipt has vouched for."""
    whole = np.empty((*chunk_shape, *variable.inner.values()), _stored_type(variable))
    Zstd().decode(memoryview(content)[:-_CHECKSUM_BYTES], whole)
    return whole[tuple(map(slice, region_shape))]
