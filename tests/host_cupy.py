"""A stand-in for the little of CuPy that the launcher uses, on top of `native/host_gpu.cpp`.

Device addresses are real addresses in that process, so the launcher's own argument bytes reach the
kernels untouched, and AddressSanitizer sees every access that they make.
"""

import struct
import subprocess
import weakref
from contextlib import contextmanager, suppress
from importlib.machinery import ModuleSpec
from types import ModuleType, SimpleNamespace

import numpy as np


class HostGpu:
    """One made-up GPU. `module` takes the place of `cupy`."""

    def __init__(self, program, log):
        self.count, self.capability, self.memory, self.used = 1, 80, 1 << 30, 0
        self.max_grid_y = 65_535
        self.launches, self.images, self.pooled = [], [], True
        self._log = log
        with log.open("wb") as errors:
            self._process = subprocess.Popen(
                program, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=errors
            )
        self.module = ModuleType("cupy")
        self.module.__spec__ = ModuleSpec("cupy", None)
        self.module.empty, self.module.asarray = self._empty, self._upload
        self.module.cuda = SimpleNamespace(
            Device=lambda id=0: SimpleNamespace(id=id, compute_capability=str(self.capability)),
            Module=lambda: SimpleNamespace(load=self.images.append, get_function=self._function),
            using_allocator=self._using_allocator,
            get_current_stream=lambda: SimpleNamespace(synchronize=lambda: None),
            runtime=SimpleNamespace(
                getDeviceCount=self._device_count,
                getDeviceProperties=self._properties,
                memGetInfo=lambda: (self.memory - self.used, self.memory),
            ),
        )

    def close(self):
        """Ends the process, and returns whatever it and the sanitizers complained of."""
        with suppress(BrokenPipeError), self._process:
            pass
        return self._log.read_text()

    def ask(self, letter, *numbers, send=b"", expect=0):
        """(the `expect` bytes that come back, the closing number)"""
        self._process.stdin.write(letter + struct.pack(f"{len(numbers)}Q", *numbers) + send)
        self._process.stdin.flush()
        answer = self._process.stdout.read(expect + 8)
        assert len(answer) == expect + 8, f"the device died:\n{self._log.read_text()}"
        return answer[:expect], struct.unpack("Q", answer[expect:])[0]

    def _device_count(self):
        if not self.count:
            raise RuntimeError("cudaErrorNoDevice: no CUDA-capable device is detected")
        return self.count

    def _properties(self, number):
        major, minor = divmod(self.capability, 10)
        return {"name": b"Stand-in", "major": major, "minor": minor, "totalGlobalMem": self.memory}

    @contextmanager
    def _using_allocator(self, allocator):
        before, self.pooled = self.pooled, allocator is not None
        try:
            yield
        finally:
            self.pooled = before

    def _empty(self, shape, dtype):
        assert not self.pooled, "CuPy's pool would keep this memory from JAX"
        size = int(np.prod(shape)) * np.dtype(dtype).itemsize
        if self.used + size > self.memory:
            raise MemoryError(f"Out of memory allocating {size:,} bytes")
        self.used += size
        array = DeviceArray(self, shape, dtype, size, self.ask(b"a", size)[1])
        weakref.finalize(array, self._free, array.data.ptr, size)
        return array

    def _free(self, address, size):
        self.used -= size
        if self._process.poll() is None:
            self.ask(b"f", address)

    def _upload(self, values):
        assert values.dtype.fields is None, "not every CuPy has structured types"
        array = self._empty(values.shape, values.dtype)
        self.ask(b"w", array.data.ptr, values.nbytes, send=values.tobytes())
        return array

    def _function(self, name):
        assert name.encode() in self.images[-1]
        letters = {"nev_blaschke": b"b", "nev_disks": b"d", "nev_bounds": b"s", "nev_blend": b"m"}
        letter = letters.get(name, b"i")

        def launch(grid, block, arguments):
            assert all(type(n) is int for n in grid + block)
            (x, y), (threads,) = grid, block
            assert 1 <= x < 2**31 and 1 <= y <= self.max_grid_y and 1 <= threads <= 1024
            # CuPy passes NumPy scalars, and NumPy arrays of one element, by value.
            assert all(argument.size == 1 for argument in arguments)
            packed = b"".join(struct.pack("Q", a.nbytes) + a.tobytes() for a in arguments)
            self.launches.append((name, grid))
            self.ask(letter, x, y, threads, len(arguments), send=packed)

        return launch


class DeviceArray:
    def __init__(self, gpu, shape, dtype, size, address):
        self._gpu, self._dtype, self._size = gpu, dtype, size
        self._shape = tuple(np.atleast_1d(shape))
        self.data = SimpleNamespace(ptr=address)

    def get(self, out=None):
        raw, _ = self._gpu.ask(b"r", self.data.ptr, self._size, expect=self._size)
        out = np.empty(self._shape, self._dtype) if out is None else out
        assert out.flags.c_contiguous and out.dtype == self._dtype and out.shape == self._shape
        out[...] = np.frombuffer(raw, self._dtype).reshape(self._shape)
        return out

    def __dlpack__(self, **options):
        return self.get().__dlpack__(**options)

    def __dlpack_device__(self):
        return np.empty(0).__dlpack_device__()
