"""Names for the array types that the statistics pass around."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[Any]  # of any width; a narrower type would hide that an element is an index
Flags = NDArray[np.bool_]
Dates = NDArray[np.datetime64]
# A number or an array of them, for formulas that serve one fit and a whole history alike.
Values = Any
