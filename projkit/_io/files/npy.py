"""NumPy's own files, which are never unpickled."""

import io
import math
from collections.abc import Callable

import numpy as np

from projkit._base.errors import InputError
from projkit._base.types import Array
from projkit._io.files.reading import InputFile


def array_in(file: InputFile, check_size: Callable[[int], None]) -> Array:
    """Return the array in a ``.npy`` file. Raise `InputError` if it is damaged or too large."""
    stream, npy = io.BytesIO(file._raw), np.lib.format
    try:
        is_first = npy.read_magic(stream) == (1, 0)
        read_header = npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0
        shape, _, kind = read_header(stream)
        if kind.hasobject:
            raise ValueError("it holds pickled objects")
        if math.prod(shape) * max(kind.itemsize, 1) > len(file._raw):
            raise ValueError(f"it is too short for the shape {shape}")
        check_size(math.prod(shape))
        array = np.load(io.BytesIO(file._raw), allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # A damaged header surfaces as anything from EOFError to TokenError.
        raise file.error(f"cannot be read as a plain .npy array ({error})") from None
    return np.asarray(array)
