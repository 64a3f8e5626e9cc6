"""Byte hit ratio, counted at the origin, of `steady` in 64 KiB segments with 281 MiB and no manifests."""

import argparse
import csv
import http.client
import subprocess
from pathlib import Path

import servers
from servers import KIB, MIB, Server

RAM = 281 * MIB
SEGMENT = 64 * KIB
TARGET = 0.55


def hit_ratio(server: Server, rows: list[dict[str, str]], with_sid: bool, files: Path) -> float:
    body = (files / "64k").read_bytes()
    before = servers.origin_bytes(files)
    connection = http.client.HTTPConnection("127.0.0.1", server.port)
    for row in rows:
        headers = {"CMCD-Session": f'sid="{row["client"]}"'} if with_sid else {}
        connection.request("GET", "/64k" + row["url"], headers=headers)
        if connection.getresponse().read() != body:
            raise RuntimeError("wrong bytes")
    connection.close()
    return 1 - (servers.origin_bytes(files) - before) / (len(rows) * SEGMENT)


def run(folder: Path, files: Path, origin: Server, options: argparse.Namespace) -> bool:
    trace = options.trace[0].read_text() if options.trace else None
    trace = trace or subprocess.check_output([servers.RINGCAST, "workload", "steady"], text=True)
    rows = list(csv.DictReader(trace.splitlines()))
    cases = [
        ("ringcast", servers.ringcast("--ram", str(RAM)), True),
        ("ringcast, without `sid`", servers.ringcast("--ram", str(RAM)), False),
        ("ringcast, `--policy lru`", servers.ringcast("--ram", str(RAM), "--policy", "lru"), True),
    ]
    if "varnish" in options.peers:
        cases.append(("varnish", servers.varnish(RAM), True))
    ratios = []
    print("| Server | Byte hit ratio |\n| --- | --- |")
    for name, recipe, with_sid in cases:
        with servers.running(recipe, folder, origin.port) as server:
            ratios.append(hit_ratio(server, rows, with_sid, files))
        print(f"| {name} | {ratios[-1]:.3f} |", flush=True)
    return ratios[0] >= TARGET
