"""Sizes past which input is refused rather than left to exhaust time or memory."""

MAX_FREQUENCIES = 200_000
"""Matsubara frequencies in the input, counting both signs."""

MAX_AXIS_LENGTH = 10_000_000
"""Entries along any other axis of an input. Each has a label, which is held in memory."""

MAX_COLUMNS = 1_000_000
"""Columns of a text table."""

MAX_NODES = 512
"""Nodes of one interpolant. Selection 'all' refuses more; 'prefix' stops here."""

MAX_GRID_POINTS = 1_000_000

MAX_PRECISION = 16_384
"""Bits of ball arithmetic, whether asked for or reached automatically."""

MAX_MOMENTS = 41

MAX_ORBITALS = 64
"""The size n of matrices that are continued whole."""

MAX_HARDY_ORDER = 200
