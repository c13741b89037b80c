"""The array types. In a docstring's shapes, N counts instruments and T dates.

K counts factors, and G groups. A figure that is undefined is NaN, which the output
tables store as null.
"""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Vector: TypeAlias = NDArray[np.float64]
Matrix: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Mask: TypeAlias = NDArray[np.bool_]
Dates: TypeAlias = NDArray[np.datetime64]
Sparse: TypeAlias = sparse.csr_array
