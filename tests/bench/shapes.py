"""The share of transit that each policy saves on each workload, with a cache of a share of its bytes."""

import argparse
import json
import os
import statistics
import subprocess
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import shapes_plot
from servers import RINGCAST, Server

WORKLOADS = ["ranges", "hashed", "scrub", "live", "binge", "flip", "mixed", "week"]
RIVALS = ["lru", "s3fifo", "gdsp", "mcc"]
PERCENTS = [1, 5, 20]
MOST_BEHIND = 0.003
LEAST_WAY = 0.55
Report = dict[str, float]


def simulate(trace: Path, policy: str, ram: int, *flags: str) -> Report:
    command = [RINGCAST, "simulate", "--trace", str(trace), "--json", "--policy", policy, "--ram", f"{ram}B"]
    report: Report = json.loads(subprocess.check_output([*command, *flags]))
    return report


def saved(trace: Path, policy: str, ram: int, *flags: str) -> float:
    return simulate(trace, policy, ram, *flags)["transit_saved_ratio"]


@dataclass
class Row:
    name: str
    cells: list[str]
    way: float  # How far `ring` gets from `lru` to `belady`.
    is_ahead: bool  # It is never behind a rival.
    curves: shapes_plot.Curves


def row_for(trace: Path) -> Row:
    distinct = int(simulate(trace, "lru", 1 << 49)["origin_bytes"])
    sizes = [distinct * percent // 100 for percent in PERCENTS]
    shares = {name: [saved(trace, name, size) for size in sizes] for name in ["ring", "belady", *RIVALS]}
    best = [max(each) for each in zip(*(shares[name] for name in RIVALS))]
    way = (sum(shares["ring"]) - sum(shares["lru"])) / (sum(shares["belady"]) - sum(shares["lru"]))
    flash = ["--flash-size", f"{sizes[2] * 30 // 31}B", "--flash-write-budget", "3dwpd"]
    ring, lru = (saved(trace, name, sizes[2] // 31, *flash) for name in ("ring", "lru"))
    ahead = saved(trace, "ring", sizes[1], "--read-ahead")
    cells = [f"{own:.3f} ({rival:.3f})" for own, rival in zip(shares["ring"], best)]
    cells += [f"{ring:.3f} ({lru:.3f})", f"{ahead:.3f}", f"{way:.0%}"]
    is_ahead = all(own >= rival - MOST_BEHIND for own, rival in zip([*shares["ring"], ring], [*best, lru]))
    curves = {name: shares[name] for name in ("ring", "belady", "lru")} | {"best simple policy": best}
    return Row(trace.stem, cells, way, is_ahead, curves)


def run(folder: Path, _files: Path, _origin: Server, options: argparse.Namespace) -> bool:
    traces = options.trace or [folder / f"{name}.csv" for name in WORKLOADS]
    for trace in [] if options.trace else traces:
        trace.write_bytes(subprocess.check_output([RINGCAST, "workload", trace.stem]))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        rows = list(pool.map(row_for, traces))
    print("| Workload | RAM of 1% | 5% | 20% | Flash of 20% | 5%, with read-ahead | Way to `belady` |")
    print("| --- " * 7 + "|", *(f"| `{row.name}` | {' | '.join(row.cells)} |" for row in rows), sep="\n")
    if options.svg:
        options.svg.write_text(shapes_plot.draw({row.name: row.curves for row in rows}, PERCENTS))
    return all(row.is_ahead for row in rows) and statistics.median(row.way for row in rows) >= LEAST_WAY
