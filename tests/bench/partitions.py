"""The share of transit that `ring` saves with 64 partitions, less its share with one."""

import argparse
import json
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from servers import RINGCAST, Server

MOST_LOSS = 0.005
WORKLOADS = ["steady", "evening", "as397"]


def simulate(trace: Path, *flags: str) -> dict[str, float]:
    report: dict[str, float] = json.loads(
        subprocess.check_output([RINGCAST, "simulate", "--trace", trace, "--json", *flags])
    )
    return report


def gain(trace: Path, flags: list[str]) -> float:
    with ThreadPoolExecutor(2) as pool:
        one, many = pool.map(lambda count: simulate(trace, "--partitions", count, *flags), ("1", "64"))
    return many["transit_saved_ratio"] - one["transit_saved_ratio"]


def run(folder: Path, _files: Path, _origin: Server, options: argparse.Namespace) -> bool:
    met = True
    print("| Trace | RAM of 1% | 5% | 20% | Flash of 20% |\n| --- | --- | --- | --- | --- |")
    for trace in options.trace or [folder / name for name in WORKLOADS]:
        if not options.trace:
            trace.write_bytes(subprocess.check_output([RINGCAST, "workload", trace.name]))
        distinct = int(simulate(trace, "--policy", "lru", "--ram", "1000TiB")["origin_bytes"])
        sizes = [["--ram", f"{distinct * share // 100}B"] for share in (1, 5, 20)]
        sizes.append(["--ram", f"{distinct // 155}B", "--flash-size", f"{distinct * 30 // 155}B"])
        gains = [gain(trace, flags) for flags in sizes]
        print(f"| {trace.stem} |", " | ".join(f"{each:+.4f}" for each in gains), "|", flush=True)
        met &= min(gains) >= -MOST_LOSS
    return met
