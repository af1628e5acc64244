"""Array types shared by every layer."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]
# A chromosome. The gene at `transmitter * frequencies + frequency` is a power level counted from 1,
# or 0 for off.
Genes = NDArray[np.int16]
# Who serves whom. Each receiver has a row with the indexes of its transmitter, frequency and
# profile. All three are -1 if it is not served.
Links = NDArray[np.int32]
