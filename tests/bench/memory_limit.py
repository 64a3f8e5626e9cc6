"""Holds a server to an amount of memory, page cache included, in a control group below this process's own."""

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from servers import Recipe


def own_group() -> tuple[Path, str]:
    """The folder of this process's memory controller, and the name of the limit there."""
    groups = dict(line.split(":", 2)[1:] for line in Path("/proc/self/cgroup").read_text().splitlines())
    if "memory" in groups:
        return Path("/sys/fs/cgroup/memory" + groups["memory"]), "memory.limit_in_bytes"
    # In version 2 a group with processes of its own can't share out memory, so this goes beside it.
    return Path("/sys/fs/cgroup" + os.path.dirname(groups[""])), "memory.max"


@contextlib.contextmanager
def memory_limit(limit: int) -> Iterator[Callable[[Recipe], Recipe]]:
    parent, setting = own_group()
    group = parent / f"ringcast-bench-{os.getpid()}-{time.monotonic_ns()}"
    group.mkdir()

    def held(recipe: Recipe) -> Recipe:
        enter = ["sh", "-c", 'echo $$ > "$0" && exec "$@"', str(group / "cgroup.procs")]
        return lambda *places: [*enter, *recipe(*places)]

    try:
        (group / setting).write_text(str(limit))
        yield held
    finally:
        deadline = time.monotonic() + 10
        while (group / "cgroup.procs").read_text() and time.monotonic() < deadline:
            time.sleep(0.05)
        group.rmdir()
