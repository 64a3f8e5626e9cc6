"""A process's serial parts: the CPU time under each lock, by tools/lock_timer.cpp, and of each thread."""

import contextlib
import re
import struct
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO, NamedTuple

from servers import Recipe

LIBRARY = Path(__file__).parents[2] / "build/tests/liblock_timer.so"
# The layout of the library's Report.
HEADER = struct.Struct("6Q16x")
ROW = struct.Struct("7Q8x")
LOCK_ROWS = 1 << 17
EPOCH_MASK = 0xFFFF


class Header(NamedTuple):
    epoch: int
    pid: int
    untimed: int = 0
    samples: int = 0
    empty_hold_ns: int = 0
    nested_hold_ns: int = 0


class Row(NamedTuple):
    tag: int
    lock: int
    caller: int
    holds: int
    held_ns: int
    longest_ns: int
    nested: int


@dataclass
class Lock:
    name: str  # The function that holds it most.
    address: int  # Locks that have one address in turn count as one.
    holds: int
    raw_seconds: float
    seconds: float  # Less the cost of timing these holds, and others within them.
    longest_seconds: float  # Raw.
    callers: dict[str, float]  # `seconds` by function, the greatest first.


class LockTimer:
    """For one process at a time, which must still be running when it is asked."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file = file

    def timed(self, recipe: Recipe) -> Recipe:
        preload = ["env", f"LD_PRELOAD={LIBRARY}", f"LOCK_TIMER_FILE={self._file.name}"]
        return lambda *places: [*preload, *recipe(*places)]

    def reset(self) -> None:
        header = self._header()
        self._file.seek(0)
        self._file.write(HEADER.pack(*Header(header.epoch + 1, header.pid)))

    def empty_hold_seconds(self) -> float:
        """What a hold of no length is measured as."""
        header = self._header()
        return header.empty_hold_ns / max(1, header.samples) / 1e9

    def busiest(self, count: int) -> list[Lock]:
        """The locks that were held longest in all, since the start or the last reset."""
        return self._ranked(count, slice(LOCK_ROWS), "lock")

    def busiest_callers(self, count: int) -> list[Lock]:
        """The same by the place that takes them, however many locks that is. Their `address` is 0."""
        return self._ranked(count, slice(LOCK_ROWS, None), "caller")

    def _header(self) -> Header:
        self._file.seek(0)
        return Header(*HEADER.unpack(self._file.read(HEADER.size)))

    def _ranked(self, count: int, table: slice, key: str) -> list[Lock]:
        header = self._header()
        if header.untimed:
            raise RuntimeError(f"{header.untimed} holds were not timed: a thread had too many locks at once")
        groups = defaultdict(list)
        for row in map(Row._make, list(ROW.iter_unpack(self._file.read()))[table]):
            if row.holds and row.caller and (row.tag ^ header.epoch) & EPOCH_MASK == 0:
                groups[getattr(row, key)].append(row)

        def corrected(rows: list[Row]) -> float:
            cost = sum(row.holds * header.empty_hold_ns + row.nested * header.nested_hold_ns for row in rows)
            return max(0, sum(row.held_ns for row in rows) - cost / max(1, header.samples)) / 1e9

        chosen = sorted(groups.values(), key=corrected, reverse=True)[:count]
        names = function_names(header.pid, {row.caller for rows in chosen for row in rows})

        def summary(rows: list[Row]) -> Lock:
            functions = {names[row.caller] for row in rows}
            shares = {
                name: corrected([row for row in rows if names[row.caller] == name]) for name in functions
            }
            callers = dict(sorted(shares.items(), key=lambda item: -item[1]))
            return Lock(
                name=next(iter(callers)),
                address=rows[0].lock,
                holds=sum(row.holds for row in rows),
                raw_seconds=sum(row.held_ns for row in rows) / 1e9,
                seconds=corrected(rows),
                longest_seconds=max(row.longest_ns for row in rows) / 1e9,
                callers=callers,
            )

        return [summary(rows) for rows in chosen]


@contextlib.contextmanager
def lock_timer() -> Iterator[LockTimer]:
    # On a disk, each writeback would bring page faults into the holds.
    with tempfile.NamedTemporaryFile(dir="/dev/shm", prefix="lock-timer-", buffering=0) as file:
        yield LockTimer(file)


def function_names(pid: int, return_addresses: set[int]) -> dict[int, str]:
    """For position-independent code. Of inlined functions, the innermost that is not from a library."""
    spans: dict[str, range] = {}
    for line in Path(f"/proc/{pid}/maps").read_text().splitlines():
        if match := re.fullmatch(r"(\w+)-(\w+) [^/]+(/.+)", line):
            start = spans[match[3]].start if match[3] in spans else int(match[1], 16)
            spans[match[3]] = range(start, int(match[2], 16))
    names = {address: hex(address) for address in return_addresses}
    for path, span in spans.items():
        inside = [address for address in return_addresses if address in span]
        if not inside:
            continue
        calls = [hex(address - span.start - 1) for address in inside]
        output = subprocess.check_output(["addr2line", "-afiCe", path, *calls], text=True)
        for address, call, frames in zip(inside, calls, re.split(r"(?m)^0x\w+\n", output)[1:]):
            lines = frames.splitlines()
            ours = [
                name
                for name, place in zip(lines[::2], lines[1::2])
                if not re.match("/usr/|.*step_mutex", place)
            ]
            name = (ours or lines[-2:])[0].replace("(anonymous namespace)::", "").split("(")[0]
            names[address] = f"{Path(path).name}+{call}" if name == "??" else name
    return names


def thread_seconds(pid: int) -> dict[str, float]:
    """The CPU time of each thread since it began. Those that share a name are NAME, NAME#2 and so on."""
    seconds: dict[str, float] = {}
    seen: dict[str, int] = defaultdict(int)
    for thread in sorted(Path(f"/proc/{pid}/task").iterdir(), key=lambda path: int(path.name)):
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            name = (thread / "comm").read_text().strip()
            seen[name] += 1
            nanoseconds = int((thread / "schedstat").read_text().split()[0])
            seconds[name if seen[name] == 1 else f"{name}#{seen[name]}"] = nanoseconds / 1e9
    return seconds
