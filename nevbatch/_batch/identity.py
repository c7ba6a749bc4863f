"""What makes two runs the same run, so that their parts may be joined."""

import hashlib
import json
from pathlib import Path
from typing import Any

from .._io.options import ReadOptions, flag, split_reference
from .._parallel.chunks import Chunks
from .._records.settings import Settings
from .._version import __version__

Identity = dict[str, str]
"""Readable facts about a run, by name. None of them is a path, so that files may be moved."""

_VERSIONS = {"the nevbatch version": __version__, "the format of the parts": "2"}
_LARGEST_HASHED = 1 << 30  # bytes; every task of a job array has to read this much


def identify(path: Path, options: ReadOptions, settings: Settings, chunks: Chunks) -> Identity:
    contents = {file: _content(file) for file in (path, *options.files())}

    def without_path(value: Any) -> str:
        file, dataset = split_reference(str(value))
        return f"{contents[file]} {dataset or ''}".strip() if file in contents else str(value)

    omega = settings.omega  # rounded, since processors may differ in the last bit of a log mesh
    return {
        "the input": contents[path],
        **{flag(name): without_path(v) for name, v in options.given().items() if name != "kind"},
        **{name: str(value) for name, value in settings.scalars().items()},
        "the grid": f"{omega.size} points from {omega[0]:.12g} to {omega[-1]:.12g}, "
        f"first step {omega[1] - omega[0]:.6g}",
        "the number of spectra": str(chunks.total),
        "the chunk size": str(chunks.size),
        **_VERSIONS,
    }


def same_version(old: Identity, new: Identity) -> bool:
    return all(old.get(name) == new.get(name) for name in _VERSIONS)


def fingerprint(identity: Identity) -> str:
    return hashlib.sha256(json.dumps(identity, sort_keys=True).encode()).hexdigest()[:32]


def differences(old: Identity, new: Identity) -> str:
    return "; ".join(
        f"{name} was {old.get(name, 'not set')} and is now {new.get(name, 'not set')}"
        for name in old | new
        if old.get(name) != new.get(name)
    )


def stamp(path: Path) -> tuple[int, int]:
    """Size and time of last change: a quick way to see that a file is as it was."""
    status = path.stat()
    return status.st_size, status.st_mtime_ns


def _content(path: Path) -> str:
    size, changed = stamp(path)
    if size > _LARGEST_HASHED:
        return f"a file of {size} bytes, changed at {changed // 10**9} s"
    with path.open("rb") as stream:
        return f"a file with SHA-256 {hashlib.file_digest(stream, 'sha256').hexdigest()[:16]}"
