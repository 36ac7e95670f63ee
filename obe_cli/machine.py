"""How much memory this process may really use."""

import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path


@cache
def available_memory() -> int:
    """Bytes that can still be allocated: the least of the machine's, the cgroup's and the ulimits."""
    limits = [_machine(), *cgroup_limits(Path("/proc/self/cgroup"), Path("/sys/fs/cgroup")), *_ulimits()]
    return max(0, min(limits))


def _kilobytes(file: str, field: str) -> int | None:
    with suppress(OSError):
        if found := re.search(rf"^{field}:\s*(\d+)", Path(file).read_text(), re.MULTILINE):
            return 1024 * int(found[1])
    return None


def _machine() -> int:
    if (free := _kilobytes("/proc/meminfo", "MemAvailable")) is not None:
        return free
    with suppress(AttributeError, ValueError, OSError):
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    return 8 << 30  # the system does not say


def cgroup_limits(membership: Path, root: Path) -> list[int]:
    """The memory limits of our cgroup and of those above it, which is where Slurm sets a job's."""
    limits = []
    with suppress(OSError):
        for line in membership.read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if controllers and "memory" not in controllers.split(","):
                continue
            top, file = (root / "memory", "memory.limit_in_bytes") if controllers else (root, "memory.max")
            group = Path(name.lstrip("/"))
            for folder in (group, *group.parents):
                with suppress(OSError, ValueError):  # ValueError: "max"
                    limits.append(int((top / folder / file).read_text()))
    return limits


def _ulimits() -> list[int]:
    try:
        import resource
    except ImportError:  # Windows
        return []
    limits = []
    for kind, field in ((resource.RLIMIT_AS, "VmSize"), (resource.RLIMIT_DATA, "VmData")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            limits.append(limit - (_kilobytes("/proc/self/status", field) or 0))
    return limits
