"""A start after `kill -9` with a million slots on flash, each an object of its own."""

import argparse
import time
from pathlib import Path

import servers
import wrk
from servers import Server

SLOTS = 1_000_000


def run(folder: Path, files: Path, origin: Server, _options: argparse.Namespace) -> bool:
    recipe = servers.ringcast("--ram", "64MiB", "--flash", str(folder / "million"), "--flash-size", "8GiB")
    with servers.running(recipe, folder, origin.port, servers.ALL_CORES) as server:
        server.get("/4k/first")
        empty = server.resident_bytes()
        for flood in range(100):
            wrk.load(server, 5, f"/4k/{flood}-", 0)
            if server.metric("flash_slots") >= SLOTS:
                break

    fetched = servers.origin_bytes(files)
    start = time.monotonic()
    with servers.running(recipe, folder, origin.port, servers.ALL_CORES) as server:
        server.await_drives()
        is_hit = (
            server.get("/4k/first") == (files / "4k").read_bytes() and servers.origin_bytes(files) == fetched
        )
        seconds = time.monotonic() - start
        slots = server.metric("flash_slots")
        cost = (server.resident_bytes() - empty) / slots
    print("| Slots | Until the first hit | Resident memory for each |\n| --- | --- | --- |")
    print(f"| {slots:,.0f} | {seconds:.2f} s | {cost:.0f} bytes |")
    return is_hit and slots >= SLOTS and seconds <= 2 and cost <= 64
