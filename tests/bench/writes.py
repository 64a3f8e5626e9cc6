"""The rate of writes to 1 and to 24 modelled drives, under more misses than they can take."""

import argparse
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import servers
import wrk
from drives import Model, modelled_drives
from servers import ALL_CORES, Server

# Slow, so that two cores can feed 24 of them.
DRIVE = Model(write_rate=10e6, latency=0.002, discards=True)
LEAST_RATIO = 20


def write_rate(folder: Path, origin: Server, count: int, seconds: int) -> float:
    with modelled_drives(folder, count, DRIVE) as drives:
        flags = ["--ram", "2GiB", "--flash-size", "16GiB", "--flash-index", str(folder / f"writes{count}")]
        recipe = servers.ringcast(*flags, *(f"--flash={drives.path(drive)}" for drive in range(count)))
        with servers.running(recipe, folder, origin.port, ALL_CORES) as server, ThreadPoolExecutor() as pool:
            server.await_drives()
            flood = pool.submit(wrk.load, server, seconds + 4, "/1m/", 0)
            time.sleep(3)
            before, start = server.metric("flash_written_bytes_total"), time.monotonic()
            time.sleep(seconds)
            rate = (server.metric("flash_written_bytes_total") - before) / (time.monotonic() - start)
            flood.result()
            return rate


def run(folder: Path, _files: Path, origin: Server, options: argparse.Namespace) -> bool:
    one, many = (write_rate(folder, origin, count, 3 * options.seconds) for count in (1, 24))
    print("| One drive | 24 drives | Ratio |\n| --- | --- | --- |")
    print(f"| {one / 1e6:.1f} MB/s | {many / 1e6:.1f} MB/s | {many / one:.1f} |")
    return many >= LEAST_RATIO * one
