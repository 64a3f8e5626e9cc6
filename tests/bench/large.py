"""A start with 90 million slots on 24 sparse drives, and the longest wait of a RAM hit from then on."""

import argparse
import contextlib
import http.client
import os
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import servers
from drives import modelled_drives
from servers import ALL_CORES, CLIENT_CORE, SERVER_CORE, Server

DRIVES = 24
SLOTS = 90_000_000
FILL_DRIVE = Path(__file__).parents[2] / "build/tests/fill_drive"
MOST_WAIT_MS = 10


class Probe:
    """Times hits on the only loop. Each follows a miss, so a miss that holds up the loop counts too."""

    def __init__(self, server: Server) -> None:
        self.hits, self.misses = (http.client.HTTPConnection(server.host, server.port) for _ in range(2))
        self.count = 0

    def wait_ms(self) -> float:
        self.count += 1
        self.misses.request("GET", f"/4k/{self.count // 100}/{self.count % 100}.ts")
        start = time.monotonic()
        self.hits.request("GET", "/4k/hot")
        self.hits.getresponse().read()
        waited = time.monotonic() - start
        self.misses.getresponse().read()
        time.sleep(0.001)
        return 1000 * waited

    def during(self, what: str, work: Callable[[], object]) -> float:
        start, waits = time.monotonic(), []
        with ThreadPoolExecutor() as pool:
            done = pool.submit(work)
            while not done.done():
                waits.append(self.wait_ms())
            done.result()
        print(
            f"| {what} | {time.monotonic() - start:.0f} s | {len(waits):,} | {max(waits):.1f} ms |",
            flush=True,
        )
        return max(waits)


def give_loop_a_core(server: Server) -> None:
    """It shares it with its clients. On a real node, no helper thread would take a loop's core."""
    sys.setswitchinterval(0.0005)  # Or else this process's other thread would be timed.
    for thread in server.threads():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            is_loop = (thread / "comm").read_text().startswith("loop-")
            os.sched_setaffinity(int(thread.name), {int(CLIENT_CORE if is_loop else SERVER_CORE)})
            if is_loop:
                with contextlib.suppress(PermissionError):
                    os.setpriority(os.PRIO_PROCESS, int(thread.name), -20)


def watch_status_page(server: Server) -> None:
    for _ in range(20):
        Server(0, server.admin_port()).get("/status")
        time.sleep(0.25)


def await_idle(server: Server) -> None:
    """A drive that has failed is forgotten in the background."""
    while server.metric('flash_devices{state="failed"}') == 0:
        time.sleep(0.1)
    time.sleep(10)


def run(folder: Path, _files: Path, origin: Server, _options: argparse.Namespace) -> bool:
    index = str(folder / "large")
    with modelled_drives(folder) as drives:
        paths = [str(drives.path(drive)) for drive in range(DRIVES)]
        with ThreadPoolExecutor(2) as pool:
            os.mkdir(index)
            list(
                pool.map(
                    subprocess.check_call, ([FILL_DRIVE, each, index, str(SLOTS // DRIVES)] for each in paths)
                )
            )
        os.sync()
        (folder / "large.yaml").write_text("{threads: 1, ram: 64MiB, flash: {admission: all}}")
        flags = ["--config", str(folder / "large.yaml"), "--flash-index", index, "--flash-overwrite"]
        recipe = servers.ringcast(*flags, *(f"--flash={path}" for path in paths))
        start = time.monotonic()
        with servers.running(recipe, folder, origin.port, ALL_CORES) as server, servers.on_core(CLIENT_CORE):
            server.get("/4k/hot")
            first = time.monotonic() - start
            give_loop_a_core(server)
            probe = Probe(server)
            print("| While | For | Hits timed | Longest |\n| --- | --- | --- | --- |")
            waits = [probe.during("the drives load and the tables grow", server.await_drives)]
            slots, resident = server.metric("flash_slots"), server.resident_bytes()
            waits.append(probe.during("the status page is open", lambda: watch_status_page(server)))
            drives.fail(0)
            waits.append(probe.during("a drive fails", lambda: await_idle(server)))
    print(f"\nThe first response came after {first:.2f} s.", end=" ")
    print(f"The whole process took {resident / slots:.1f} bytes for each of {slots:,.0f} slots.")
    return first <= 1 and max(waits) <= MOST_WAIT_MS and slots >= 0.999 * SLOTS and resident <= 64 * slots
