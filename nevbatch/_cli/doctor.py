"""`nevbatch doctor`: its flags. `doctor_steps` does the work."""

from typing import Annotated

import typer


def doctor(
    compile_cuda: Annotated[
        bool,
        typer.Option(
            "--compile-cuda", help="Also compile the CUDA kernels. This needs NVRTC, but no GPU."
        ),
    ] = False,
    benchmark: Annotated[
        bool,
        typer.Option(
            "--benchmark",
            help="Also compare the CPU and the GPU, in speed and in values. Takes about a minute.",
        ),
    ] = False,
) -> None:
    """Report versions, the instruction set and the GPUs, and check the kernels."""
    from .doctor_steps import carry_out

    carry_out(compile_cuda, benchmark)
