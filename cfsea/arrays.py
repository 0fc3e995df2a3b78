"""Names for the array types in signatures."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
Array = Any
"""A field that takes anything like an array, and holds a checked NumPy array afterwards."""
