"""The share of transit that the daemon saves, counted at the origin, beside what the simulator says."""

import argparse
import csv
import http.client
import json
import os
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

import servers
from servers import KIB, MIB, Server

MOST_GAP = 0.02
SECONDS = 40  # Of each replay, unless the daemon is slower.


@dataclass
class Case:
    workload: list[str]
    shrink: int  # Sizes and slots are this many times smaller.
    ram: int
    flash: int


CASES = {
    "ranges": Case(["--duration", "1h", "--arrival-gap", "8s", "--titles", "300"], 16, 64 * MIB, 768 * MIB),
    "scrub": Case(["--duration", "1h", "--segments", "1000"], 1, 32 * MIB, 256 * MIB),
    "live": Case(["--duration", "3h", "--arrival-gap", "30s", "--titles", "5"], 16, 64 * MIB, 768 * MIB),
}


def shrunk(trace: str, shrink: int) -> list[dict[str, str]]:
    rows = list(csv.DictReader(trace.splitlines()))
    for row in rows:
        begin, end = int(row["offset"]) // shrink, (int(row["offset"]) + int(row["length"])) // shrink
        row.update(offset=str(begin), length=str(end - begin), size=str(int(row["size"]) // shrink))
    return rows


def make_tree(root: Path, rows: list[dict[str, str]]) -> None:
    for url, size in {row["url"]: row["size"] for row in rows}.items():
        sparse, path = root / f"{size}.bytes", root / url.lstrip("/")
        path.parent.mkdir(parents=True, exist_ok=True)
        if not sparse.exists():
            with open(sparse, "wb") as file:
                file.truncate(int(size))
            os.utime(sparse, (1e9, 1e9))
        path.symlink_to(sparse)


def origin_of(root: Path) -> servers.Recipe:
    return lambda folder, port, _origin: servers.nginx_with(
        folder,
        f"""log_format bytes $body_bytes_sent;
        server {{ listen 127.0.0.1:{port}; root {root}; expires 1d; access_log {root}/sent bytes;
          sendfile off; tcp_nopush off; }}""",
    )


def play(proxy: Server, rows: list[dict[str, str]]) -> None:
    """Each row is given the time at which it was really asked for."""
    connection = http.client.HTTPConnection(proxy.host, proxy.port)
    speed, began = float(rows[-1]["time"]) / SECONDS, time.monotonic()
    for row in rows:
        if (early := float(row["time"]) / speed - (time.monotonic() - began)) > 0.002:
            time.sleep(early)
        row["time"] = f"{time.monotonic() - began:.6f}"
        begin, length = int(row["offset"]), int(row["length"])
        headers = {"CMCD-Session": f'sid="{row["client"]}"'}
        if length < int(row["size"]):
            headers["Range"] = f"bytes={begin}-{begin + length - 1}"
        connection.request("GET", row["url"], headers=headers)
        if len(connection.getresponse().read()) != length:
            raise RuntimeError(f"{row['url']} did not come whole")
    connection.close()


def simulated(trace: Path, rows: list[dict[str, str]], flags: list[str]) -> float:
    with open(trace, "w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)
    command = [servers.RINGCAST, "simulate", "--trace", str(trace), "--json", "--read-ahead", *flags]
    return float(json.loads(subprocess.check_output(command))["transit_saved_ratio"])


def run(folder: Path, _files: Path, _origin: Server, _options: argparse.Namespace) -> bool:
    met = True
    print("| Workload | Requests | Daemon | Simulator |\n| --- | --- | --- | --- |")
    for name, case in CASES.items():
        trace = subprocess.check_output([servers.RINGCAST, "workload", name, *case.workload], text=True)
        rows, root = shrunk(trace, case.shrink), folder / name
        make_tree(root, rows)
        flags = ["--ram", str(case.ram), "--flash-size", str(case.flash), "--flash-write-budget", "3dwpd"]
        slot_size = f"{MIB // case.shrink // KIB}KiB"
        with servers.running(origin_of(root), folder, cores=servers.CLIENT_CORE) as origin:
            config = root / "ringcast.yaml"
            config.write_text(f"slot_size: {slot_size}\n")
            recipe = servers.ringcast("--config", str(config), "--flash", str(root / "flash"), *flags)
            with servers.running(recipe, folder, origin.port) as proxy:
                proxy.await_drives()
                play(proxy, rows)
        real = 1 - sum(map(int, (root / "sent").read_text().split())) / sum(
            int(row["length"]) for row in rows
        )
        model = simulated(root / "trace.csv", rows, [*flags, "--slot-size", slot_size])
        print(f"| `{name}` | {len(rows):,} | {real:.3f} | {model:.3f} |", flush=True)
        met &= abs(real - model) <= MOST_GAP
    return met
