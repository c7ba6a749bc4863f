"""Worker processes that need no `__main__` guard and never outlive their parent.

Each worker is a fresh interpreter that imports only this package, so it is safe to start from a
notebook, from stdin or after JAX. Each has pipes of its own: the pools of `multiprocessing` and
loky share one, and wait for ever on a worker that was killed halfway through its answer.
"""

import os
import pickle
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from contextlib import suppress
from queue import SimpleQueue
from typing import Any

WORKER_ENVIRONMENT = {
    "OMP_NUM_THREADS": "1",
    "OPENBLAS_NUM_THREADS": "1",
    "MKL_NUM_THREADS": "1",
    "VECLIB_MAXIMUM_THREADS": "1",
    "PJRT_NPROC": "1",  # the size of XLA's thread pools
    "JAX_PLATFORMS": "cpu",  # the GPU belongs to the process that hands out the chunks
}
"""One thread a worker, so that threads do not multiply with processes."""

IGNORE_INTERRUPT = "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN)"
"""A terminal sends Ctrl-C to the workers too, and it is their parent that ends them."""

_BOOTSTRAP = f"""
import sys; sys.path[:] = sys.argv[1:]
{IGNORE_INTERRUPT}
from {__name__} import serve; serve()
"""


class WorkerPool(Executor):
    """Runs importable functions in `count` processes. Shutting down abandons work in progress."""

    def __init__(self, count: int) -> None:
        self._threads = ThreadPoolExecutor(count, thread_name_prefix="nevbatch")
        self._processes: list[subprocess.Popen] = []
        self._idle: SimpleQueue[subprocess.Popen] = SimpleQueue()
        try:
            for _ in range(count):
                self._processes.append(_start_worker())
                self._idle.put(self._processes[-1])
        except BaseException:
            self.shutdown()
            raise

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future:
        return self._threads.submit(self._call, (fn, args, kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        for process in self._processes:
            process.kill()
        self._threads.shutdown(cancel_futures=True)
        for process in self._processes:
            with suppress(BrokenPipeError), process:  # closes its pipes and reaps it
                pass

    def _call(self, task: tuple) -> Any:
        process: Any = self._idle.get()
        try:
            pickle.dump(task, process.stdin, pickle.HIGHEST_PROTOCOL)
            process.stdin.flush()
            value, error = pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            process.kill()
            raise BrokenExecutor(
                f"A worker process died with status {process.wait()}. The usual cause is a "
                "shortage of memory: use fewer workers, or ask for more memory."
            ) from None
        finally:
            self._idle.put(process)
        if error is not None:
            raise error
        return value


def _start_worker() -> subprocess.Popen:
    return subprocess.Popen(
        [sys.executable, "-c", _BOOTSTRAP, *map(str, sys.path)],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env=os.environ | WORKER_ENVIRONMENT,
    )


def serve() -> None:
    """A worker's life: take tasks from stdin, and answer on what was stdout."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints must not land among the answers
    tasks: SimpleQueue[tuple] = SimpleQueue()
    threading.Thread(target=_listen, args=(tasks,), daemon=True).start()
    while True:
        function, args, kwargs = tasks.get()
        answer: tuple[Any, Exception | None]
        try:
            answer = function(*args, **kwargs), None
        except Exception as error:
            error.add_note(f"In a worker process:\n{traceback.format_exc()}")
            answer = None, error
        try:
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
        except BrokenPipeError:
            os._exit(0)
        del answer


def _listen(tasks: SimpleQueue[tuple]) -> None:
    """Read ahead of the work, so that a parent's death ends the worker in mid-task."""
    stream = os.fdopen(0, "rb", closefd=False)
    try:
        while True:
            tasks.put(pickle.load(stream))
    except (EOFError, pickle.UnpicklingError):
        os._exit(0)
    except BaseException:
        traceback.print_exc()
        os._exit(1)
