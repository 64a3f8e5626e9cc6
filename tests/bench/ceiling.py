"""The serial parts of a node with 64 loops and 24 drives, for each MiB; and lookups on 1 and 8 drives."""

import argparse
from pathlib import Path
from statistics import median_low

import servers
import wrk
from locks import LockTimer, lock_timer, thread_seconds
from servers import ALL_CORES, MIB, Server

MOST_MICROSECONDS = 5
VIEWERS = 600
FROM_FLASH = 'sent_bytes_total{source="flash"}'
# The arguments of viewers.lua: titles, and the segments of each.
LOADS = {"100 titles": (100, 30), "One channel, time-shifted": (1, 3000), "One channel, at the edge": (1, 0)}
OBJECTS = 30_000
Cost = tuple[float, str]  # Microseconds, and whose they are.


def drive_flags(folder: Path, count: int, size: str) -> list[str]:
    folder.mkdir()
    return ["--flash-size", size, *(f"--flash={folder / str(drive)}" for drive in range(count))]


def busiest_thread(before: dict[str, float], after: dict[str, float], prefix: str = "") -> tuple[float, str]:
    helpers = [name for name in after if name.startswith(prefix) and not name.startswith("loop-")]
    return max((after[name] - before.get(name, 0), name.partition("#")[0]) for name in helpers)


def measure(server: Server, timer: LockTimer | None, load: str, turns: int) -> tuple[Cost, float]:
    """The busiest lock's median cost, or without a timer the busiest helper's; and the share from flash."""
    titles, segments = LOADS[load]
    prefix = f"/1m/{titles}-{segments}"
    for number in range(titles * segments):
        server.get(f"{prefix}/title{number // segments}/{number % segments}.ts")
        while number % 50 == 0 and server.metric("flash_backlog_bytes") > 0:
            pass
    from_flash, total, costs = server.metric(FROM_FLASH), 0, []
    for _ in range(turns):
        before = thread_seconds(server.pid)
        if timer:
            timer.reset()
        arguments = prefix, titles, segments, VIEWERS
        served = wrk.load(server, 3, *arguments, script="viewers.lua", connections=256).requests
        if timer:
            lock = timer.busiest(1)[0]
            seconds, name = lock.seconds, "::".join(lock.name.split("::")[-2:])
        else:
            seconds, name = busiest_thread(before, thread_seconds(server.pid))
        costs.append((1e6 * seconds / served, name))
        total += served
    return median_low(costs), (server.metric(FROM_FLASH) - from_flash) / MIB / total


def lookups_a_second(folder: Path, origin: Server, drives: int, seconds: int) -> float:
    """What the busiest index thread would allow if it had a core of its own."""
    recipe = servers.ringcast("--ram", "8MiB", *drive_flags(folder / f"lookups{drives}", drives, "1GiB"))
    with servers.running(recipe, folder, origin.port, ALL_CORES) as server:
        while server.metric("flash_slots") < 0.95 * OBJECTS:
            wrk.load(server, seconds, "/4k/", OBJECTS)
        lookups, before = server.metric("flash_lookups_total"), thread_seconds(server.pid)
        wrk.load(server, seconds, "/4k/", OBJECTS)
        spent, _ = busiest_thread(before, thread_seconds(server.pid), "flash-index")
        return (server.metric("flash_lookups_total") - lookups) / spent


def run(folder: Path, _files: Path, origin: Server, options: argparse.Namespace) -> bool:
    print("| Load | From flash | Busiest lock | Busiest helper thread | Ceiling |")
    print("| --- | --- | --- | --- | --- |")
    recipe = servers.ringcast(
        "--threads", "64", "--ram", "512MiB", *drive_flags(folder / "ceiling", 24, "400MiB")
    )
    with lock_timer() as timer, servers.running(
        timer.timed(recipe), folder, origin.port, ALL_CORES
    ) as server:
        locks = [measure(server, timer, load, 2 * options.runs - 1)[0] for load in LOADS]
    # Timing the locks would add to the threads' time.
    with servers.running(recipe, folder, origin.port, ALL_CORES) as server:
        server.await_drives()
        threads = [measure(server, None, load, 2 * options.runs - 1) for load in LOADS]
    worst = 0.0
    for load, lock, (thread, share) in zip(LOADS, locks, threads):
        cost = max(lock[0], thread[0])
        costs = " | ".join(f"{microseconds:.1f} µs, `{name}`" for microseconds, name in (lock, thread))
        print(f"| {load} | {share:.0%} | {costs} | {8 * MIB / cost / 1000:,.0f} Gbit/s |", flush=True)
        worst = max(worst, cost)
    one, eight = (lookups_a_second(folder, origin, drives, options.seconds) for drives in (1, 8))
    print(f"\nLookups a second: {one:,.0f} on one drive and {eight:,.0f} on eight")
    return worst <= MOST_MICROSECONDS and eight >= 5 * one
