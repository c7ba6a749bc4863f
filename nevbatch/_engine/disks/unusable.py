"""Why there is no GPU to compute on."""

from ..._records.errors import InputError

INSTALL = (
    'In the checkout, run `pip install ".[cuda12]"` or `pip install ".[cuda13]"`, '
    "to match the CUDA version that nvidia-smi shows."
)


class Unusable(InputError):
    """The GPU cannot be used, so device "auto" takes the CPU. Gives the reason and the remedy."""


class Absent(Unusable):
    """There is no GPU, or no CuPy: nothing that device "auto" needs to mention."""
