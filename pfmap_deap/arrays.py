"""Array types shared by every layer."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
# One level per (transmitter, frequency), transmitter-major; 0 is off.
Genes = NDArray[np.int16]
# One row per receiver: transmitter, frequency and profile from 0, or -1 three times if unserved.
Links = NDArray[np.int32]
