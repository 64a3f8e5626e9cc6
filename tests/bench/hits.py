"""Work per server CPU-second on warm hits, beside nginx, Varnish and Traffic Server."""

import argparse
import contextlib
from dataclasses import dataclass
from pathlib import Path
from statistics import median

import fleet
import servers
import turns
import wrk
from servers import KIB, MIB, Server


@dataclass
class Workload:
    title: str
    file: str
    objects: int
    target: float  # The least ratio to nginx's best setting.
    range_bytes: int = 0


NO_SENDFILE = "listen 127.0.0.1:PORT; sendfile off; tcp_nopush off; output_buffers 2 256k;"
WORKLOADS = [
    Workload("4 KiB", "4k", 1, 2.0),
    Workload("2 MiB of 64", "2m", 64, 1.5),
    Workload("512 KiB range of 128 MiB", "128m", 1, 1.45, 512 * KIB),
]


def warm(server: Server, workload: Workload, body: bytes) -> None:
    for number in [*range(workload.objects)] * 3:
        if server.get(f"/{workload.file}/{number}") != body:
            raise RuntimeError("wrong bytes")
    if workload.range_bytes:
        if server.get(f"/{workload.file}/0", {"Range": f"bytes={MIB - 5}-{MIB + 4}"}) != body[MIB - 5 :][:10]:
            raise RuntimeError("wrong bytes in a range")


def measure(
    running: dict[str, Server], workload: Workload, files: Path, options: argparse.Namespace
) -> dict[str, list[wrk.Run]]:
    body = (files / workload.file).read_bytes()
    ranges = [workload.range_bytes, len(body)] if workload.range_bytes else []
    arguments = [f"/{workload.file}/", workload.objects, *ranges]
    for server in running.values():
        warm(server, workload, body)
        servers.pin_to(server.pid, servers.SERVER_CORE)
        wrk.load(server, 1, *arguments)
    fetched = servers.origin_bytes(files)
    runs: dict[str, list[wrk.Run]] = {name: [] for name in running}
    for _ in range(options.turns):  # In turns, so that a slow minute of the machine falls on all alike.
        for name, server in running.items():
            runs[name].append(wrk.load(server, turns.SECONDS, *arguments))
    if servers.origin_bytes(files) != fetched:
        raise RuntimeError("not every request was a hit")
    return runs


def run(folder: Path, files: Path, origin: Server, options: argparse.Namespace) -> bool:
    met = True
    print("| Workload | Server | Per CPU-second | Ringcast over it, with quartiles | p99 |")
    print("| --- " * 5 + "|")
    recipes = {name: servers.CONTENDERS[name] for name in ["ringcast", "nginx", *options.peers]}
    recipes["nginx, no `sendfile`"] = servers.nginx(1024 * MIB, listeners=[NO_SENDFILE])
    recipes["bare server"] = servers.bare(fleet.make_identity(folder), files)
    with contextlib.ExitStack() as stack:
        running = {
            name: stack.enter_context(servers.running(recipe, folder, origin.port))
            for name, recipe in recipes.items()
        }
        for workload in WORKLOADS:
            runs = measure(running, workload, files, options)
            rates = {name: [each.requests / each.cpu_seconds for each in runs[name]] for name in runs}
            size = workload.range_bytes or (files / workload.file).stat().st_size
            for name in runs:
                rate, p99 = median(rates[name]), median(each.p99_ms for each in runs[name])
                work = f"{rate / 1e3:.0f} kreq" if size < 64 * KIB else f"{rate * size * 8 / 1e9:.0f} Gbit"
                ratio, words = turns.ratio(rates["ringcast"], rates[name])
                print(f"| {workload.title} | {name} | {work} | {words} | {p99:.2f} ms |", flush=True)
                met &= ratio >= workload.target or name != turns.best(rates, "nginx")
    return met
