"""Run the pipeline over many chunks: in this process, in worker processes or on any executor."""

import threading
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import closing, nullcontext
from functools import cache
from itertools import chain, islice
from typing import Any

from threadpoolctl import ThreadpoolController

from .._engine import pipeline
from .._records.arrays import Array
from .._records.matsubara import Matsubara
from .._records.result import Result
from .._records.settings import Settings
from .workers import WorkerPool

Stage = Callable[..., Any]
_Numbered = Iterator[tuple[int, Matsubara]]

# flint's precision and the BLAS thread count are process-wide, and executors may use threads.
_PROCESS = threading.Lock()


def continue_chunks(
    chunks: Iterable[tuple[int, Matsubara]],
    settings: Settings,
    workers: int,
    executor: Executor | None = None,
    destination: Callable[[int], Mapping[str, Array]] = lambda number: {},
) -> Generator[tuple[int, Result]]:
    """Yield each numbered chunk's result as it is finished. Close the generator when done.

    `chunks` is read at most 2 * `workers` ahead, so memory does not grow with the batch. The
    GPU has one owner, this process: it finishes a chunk while the workers interpolate the next.
    So with a GPU even a single worker is a process of its own, unless there is no next chunk.

    `destination` gives the arrays in which the caller will put a chunk. If it is finished in this
    process, the kernels write there at once.
    """
    on_gpu = settings.device == "cuda"
    alone = executor is None and workers == 1
    if alone and on_gpu:
        chunks = iter(chunks)
        first = list(islice(chunks, 2))
        chunks, alone = chain(first, chunks), len(first) < 2
    if alone:
        for number, data in chunks:
            yield number, _run_alone(pipeline.continue_chunk, data, settings, destination(number))
        return
    remote: Stage = pipeline.fit_chunk if on_gpu else pipeline.continue_chunk
    with (
        WorkerPool(workers) if executor is None else nullcontext(executor) as pool,
        closing(_as_completed(pool, remote, iter(chunks), settings, 2 * workers)) as answers,
    ):
        for number, done in answers:
            if on_gpu:
                done = _run_alone(pipeline.finish_chunk, done, settings, destination(number))
            yield number, done


def _as_completed(
    pool: Executor, stage: Stage, chunks: _Numbered, settings: Settings, ahead: int
) -> Generator[tuple[int, Any]]:
    pending: dict[Future, int] = {}

    def refill() -> None:
        for number, data in islice(chunks, ahead - len(pending)):
            pending[pool.submit(_run_alone, stage, data, settings)] = number

    try:
        refill()
        while pending:
            future = min(wait(pending, return_when=FIRST_COMPLETED).done, key=pending.__getitem__)
            answer = pending.pop(future), future.result()
            refill()
            yield answer
    finally:
        for future in pending:
            future.cancel()


def _run_alone(stage: Stage, data: Any, settings: Settings, *more: Any) -> Any:
    """One chunk at a time and one BLAS thread, so that every path gives the same bits."""
    with _PROCESS, _thread_pools(settings.matrix or settings.smoothing == "hardy").limit(limits=1):
        return stage(data, settings, *more)


@cache
def _thread_pools(with_scipy: bool) -> ThreadpoolController:
    """SciPy has a BLAS of its own, which is slow to load but must be loaded to be limited."""
    if with_scipy:
        import scipy.linalg  # noqa: F401
    return ThreadpoolController()
