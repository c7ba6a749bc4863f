"""The executors that the command line can name. Each yields one, with its number of workers."""

import importlib
import os
from collections.abc import Iterator
from concurrent.futures import BrokenExecutor, Executor
from contextlib import ExitStack, contextmanager
from types import ModuleType
from typing import Any

from .._parallel.workers import IGNORE_INTERRUPT, WORKER_ENVIRONMENT
from .._records.errors import InputError


def _import_extra(module: str, extra: str) -> ModuleType:
    try:
        return importlib.import_module(module)
    except ModuleNotFoundError as error:
        raise InputError(
            f"--executor {extra} needs {error.name}. Install it with `pip install '.[{extra}]'` "
            "in the nevbatch checkout."
        ) from None
    except (ImportError, RuntimeError) as error:  # mpi4py raises either when it finds no library
        hint = " Load your MPI module, or put its library on LD_LIBRARY_PATH." * (extra == "mpi")
        reason = str(error).partition("\n")[0]
        raise InputError(f"--executor {extra} cannot load {module}: {reason}.{hint}") from None


def mpi_world() -> Any:
    world = _import_extra("mpi4py.MPI", "mpi").COMM_WORLD
    if world.size < 2:
        raise InputError(
            "--executor mpi found a single rank, and rank 0 only reads and writes. Start two or "
            "more, as in `mpiexec -n 8 nevbatch run ...`, with the MPI that mpi4py uses."
        )
    return world


@contextmanager
def mpi_executor(world: Any) -> Iterator[tuple[Executor | None, int]]:
    """Rank 0 gets the executor. The other ranks work for it until it leaves, and then get None."""
    if world.rank > 0:
        os.environ.update(WORKER_ENVIRONMENT)
    with _import_extra("mpi4py.futures", "mpi").MPICommExecutor(world) as executor:
        yield executor, world.size - 1


@contextmanager
def dask_executor(workers: int) -> Iterator[tuple[Executor, int]]:
    """The cluster that Dask's configuration names, or else a local one of `workers` processes."""
    distributed = _import_extra("distributed", "dask")
    address = _import_extra("dask", "dask").config.get("scheduler-address", None)
    with ExitStack() as stack:
        cluster = address or stack.enter_context(
            distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address="127.0.0.1:0",  # only its health check: there is no dashboard
                scheduler_kwargs={"dashboard": False},
                env=WORKER_ENVIRONMENT,
                preload=[IGNORE_INTERRUPT],
                silence_logs="CRITICAL",
            )
        )
        client = stack.enter_context(distributed.Client(cluster, set_as_default=False))
        try:
            yield client.get_executor(pure=False), max(workers, len(client.nthreads()))
        except distributed.KilledWorker:
            raise BrokenExecutor(
                "Dask's workers died repeatedly on one chunk. See their logs; the usual cause "
                "is a shortage of memory."
            ) from None
