"""The folder OUT.h5.parts, where a run keeps its plan and one file for each finished chunk."""

import io
import json
import re
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import h5py

from .._io.result_file import (
    PART_MARK,
    Header,
    read_header,
    read_result,
    write_header,
    write_result,
)
from .._parallel.chunks import Chunks
from .._records.errors import InputError
from .._records.layout import result_bytes
from .._records.result import Result
from .identity import Identity, differences, same_version
from .storage import TEMPORARY, open_sealed, replacing, write_sealed

_SUFFIX = ".parts"
_PART = re.compile(r"(\d+)\.h5")


@dataclass(frozen=True, eq=False)
class Plan:
    """All that a merge needs to know of a run, without its input."""

    header: Header
    chunks: Chunks
    identity: Identity

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(axis.labels) for axis in self.header.axes)

    @property
    def n_bytes(self) -> int:
        """The size of the result file's arrays."""
        return result_bytes(self.shape, self.header.omega.size, self.header.settings)


def output_of(path: Path) -> Path:
    """The output that `path` stands for: itself, or its parts folder, or a file in that."""
    if path.is_file() and path.parent.name.endswith(_SUFFIX):
        path = path.parent
    return Path(str(path).removesuffix(_SUFFIX)) if path.is_dir() else path


class Parts:
    """The parts of `output`. Any number of processes may add to them at once, with no lock."""

    def __init__(self, output: Path) -> None:
        self.output = output
        self.folder = Path(f"{output}{_SUFFIX}")
        self._plan = self.folder / "plan"
        self._array = self.folder / "array.json"

    def read_plan(self) -> Plan | None:
        """None if the plan is absent or damaged."""
        if (file := open_sealed(self._plan)) is None:
            return None
        with file:
            chunks = Chunks(*map(int, file["chunks"][...]))
            return Plan(read_header(file), chunks, json.loads(file["identity"][()]))

    def begin(self, plan: Plan, array: range | None) -> None:
        """Start the run or join it. `array` is the job array that shares the work, if any."""
        self.folder.mkdir(exist_ok=True)
        earlier = self.read_plan()
        if earlier is None:  # the plan may have been lost: then the parts say whose they are
            for number in sorted(self.present())[:1]:
                self.read(number, plan)
            self._write_plan(plan)
        elif earlier.identity != plan.identity:
            if self.present() and not same_version(earlier.identity, plan.identity):
                raise InputError(
                    f"{self.folder} was begun by another version of nevbatch, whose spectra "
                    "differ from this one's, and is left as it is. Finish the run with that "
                    "version (any version merges a full set of parts), or start again: delete "
                    "that folder, or choose another output."
                )
            if array is not None or self.present():
                raise InputError(
                    f"{self.folder} holds parts of another run: "
                    f"{differences(earlier.identity, plan.identity)}. Repeat that run's command "
                    "to finish it, or delete that folder, or choose another output."
                )
            self._write_plan(plan)
        if array is not None and array != self.read_array():
            with replacing(self._array, self.folder) as stream:
                stream.write(json.dumps([array.start, array.stop, array.step]).encode())

    def _write_plan(self, plan: Plan) -> None:
        image = io.BytesIO()
        with h5py.File(image, "w") as file:
            write_header(file, plan.header)
            file.attrs[PART_MARK] = plan.header.fingerprint
            file["chunks"] = plan.chunks.total, plan.chunks.size
            file["identity"] = json.dumps(plan.identity)
        write_sealed(self._plan, image)

    def read_array(self) -> range | None:
        """The indices of the job array that last worked here."""
        try:
            return range(*json.loads(self._array.read_text())) or None
        except (OSError, ValueError, TypeError):
            return None

    def present(self) -> set[int]:
        """The chunks that have a file. Only `read` finds out whether it is sound."""
        names = (_PART.fullmatch(path.name) for path in self.folder.glob("*.h5"))
        return {int(name[1]) for name in names if name}

    def _path(self, number: int) -> Path:
        return self.folder / f"{number:06d}.h5"

    def write(self, number: int, plan: Plan, result: Result) -> None:
        image, marks = io.BytesIO(), {PART_MARK: plan.header.fingerprint, "chunk": number}
        write_result(image, Header(plan.header.omega, marks), result.status.shape, [result])
        write_sealed(self._path(number), image)

    def read(self, number: int, plan: Plan) -> Result | None:
        """None if the part is absent or damaged. A sound part of another run is refused."""
        if (file := open_sealed(self._path(number))) is None:
            return None
        with file:
            if file.attrs.get(PART_MARK) != plan.header.fingerprint:
                raise InputError(
                    f"{self._path(number)} belongs to a run with another input or other "
                    f"settings. Delete it, or the whole of {self.folder}, and run again."
                )
            return read_result(file) if file.attrs.get("chunk") == number else None

    def predate_output(self) -> bool:
        """Whether the output was written since this folder was begun."""
        if not (self.folder.is_dir() and self.output.is_file()):
            return False
        return not self._plan.exists() or self._plan.stat().st_mtime < self.output.stat().st_mtime

    def discard_temporaries(self) -> None:
        """Remove what killed writers left. Not for a shard, whose neighbours may be writing."""
        for path in self.folder.glob(f"*{TEMPORARY}"):
            path.unlink(missing_ok=True)

    def remove(self) -> None:
        """Delete the run's own files, the plan last, and the folder if nothing else is in it."""
        self.discard_temporaries()
        for path in (*map(self._path, self.present()), self._array, self._plan):
            path.unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()
