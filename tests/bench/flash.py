"""Reads from flash beside fio, and what they do to the latency of hits in RAM."""

import argparse
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import servers
import turns
import wrk
from fleet import CATALOGUE, DISK, MEMORY
from servers import ALL_CORES, MIB, Server

SEGMENTS = CATALOGUE // MIB
LEAST_OF_FIO = 0.8
MOST_P99_GROWTH = 2


def from_flash(server: Server, seconds: int) -> float:
    """This and fio() give MB/s."""
    before = server.metric('sent_bytes_total{source="flash"}')
    wrk.load(server, seconds, "/1m/", SEGMENTS, cores=ALL_CORES)
    return (server.metric('sent_bytes_total{source="flash"}') - before) / seconds / 1e6


def fio(file: Path, seconds: int) -> float:
    job = f"--name=read --size={SEGMENTS}m --rw=randread --bs=1m --direct=1 --ioengine=io_uring --iodepth=32"
    job += f" --runtime={seconds} --time_based --readonly --output-format=json"
    report = subprocess.check_output(["fio", *job.split(), f"--filename={file}"])
    return float(json.loads(report)["jobs"][0]["read"]["bw_bytes"]) / 1e6


def keeps_up_with_fio(server: Server, file: Path, options: argparse.Namespace) -> bool:
    rates = turns.take(
        {"own": lambda: from_flash(server, turns.SECONDS), "fio": lambda: fio(file, turns.SECONDS)},
        options.turns,
    )
    ratio, words = turns.ratio(rates["own"], rates["fio"])
    print(f"{median(rates['own']):.0f} MB/s from flash, where fio reads {median(rates['fio']):.0f}: {words}")
    return ratio >= LEAST_OF_FIO


def spares_ram_hits(server: Server, options: argparse.Namespace) -> bool:
    """The client of the segments yields its core, so that what is timed is the server and not the clients."""
    rates = []

    def alone() -> float:
        return wrk.load(server, turns.SECONDS, "/4k/", 1).p99_ms

    def beside_flash() -> float:
        with ThreadPoolExecutor() as pool:
            reading = pool.submit(wrk.load, server, turns.SECONDS, "/1m/", SEGMENTS, yields=True)
            p99 = alone()
        rates.append(reading.result().bytes / 1e6 / turns.SECONDS)
        return p99

    p99s = turns.take({"alone": alone, "beside": beside_flash}, options.turns)
    growth, words = turns.ratio(p99s["beside"], p99s["alone"])
    print(f"p99 of 4 KiB hits in RAM: {median(p99s['alone']):.2f} ms alone, and", end=" ")
    print(f"{median(p99s['beside']):.2f} ms beside {median(rates):.0f} MB/s from flash: {words}")
    return growth <= MOST_P99_GROWTH


def run(folder: Path, files: Path, origin: Server, options: argparse.Namespace) -> bool:
    file = folder / "flash"
    recipe = servers.ringcast("--ram", str(MEMORY * 2 // 3), "--flash", str(file), "--flash-size", str(DISK))
    with servers.running(recipe, folder, origin.port, ALL_CORES) as server:
        server.await_drives()
        servers.fill(server, files, "1m", SEGMENTS)
        is_fast = keeps_up_with_fio(server, file, options)
    with servers.running(recipe, folder, origin.port) as server:
        server.await_drives()
        servers.fill(server, files, "1m", SEGMENTS)
        server.get("/4k/0")
        return spares_ram_hits(server, options) and is_fast
