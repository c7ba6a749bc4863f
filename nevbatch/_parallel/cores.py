"""How many cores this process was granted, which may be fewer than it could run on."""

import math
import os
import platform
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

_COUNTS = (  # the first that is set, so the narrower of a scheduler's variables come first
    ("SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"),
    ("NCPUS", "PBS_NUM_PPN"),
    ("NSLOTS",),
    ("LSB_DJOB_NUMPROC",),
)
_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def usable_cores() -> int:
    """The least that the affinity mask, a scheduler and a container allow.

    PBS, SGE and LSF set no mask by default: they only name the number.
    """
    mask = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min([mask or 1, *_granted(os.environ), *_slots_here(os.environ), *_quota()])


def _granted(environment: Mapping[str, str]) -> Iterator[int]:
    for names in _COUNTS:
        values = (environment.get(name, "").strip() for name in names)
        yield from [int(value) for value in values if re.fullmatch(r"[1-9]\d{0,8}", value)][:1]


def _slots_here(environment: Mapping[str, str]) -> Iterator[int]:
    """LSF and SGE count the slots of all hosts together, and list those of each."""
    listed = environment.get("LSB_MCPU_HOSTS", "")
    if "PE_HOSTFILE" in environment:
        with suppress(OSError, ValueError):
            listed = Path(environment["PE_HOSTFILE"]).read_text()
    here = re.escape(platform.node().partition(".")[0])
    if slots := re.findall(rf"(?<!\S){here}(?:\.\S*)? +([1-9]\d{{0,8}})\b", listed):
        yield sum(map(int, slots))


def _quota() -> Iterator[int]:
    with suppress(OSError, ValueError, ZeroDivisionError):  # "max" stands for no quota
        time, period = map(int, _QUOTA.read_text().split())
        yield max(math.ceil(time / period), 1)
