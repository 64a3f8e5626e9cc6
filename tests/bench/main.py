"""Prints each benchmark as a Markdown table, and exits with 1 if one misses its target."""

import argparse
import random
import resource
import signal
import sys
import tempfile
from pathlib import Path

import agreement
import ahead
import ceiling
import cold
import edge
import features
import flash
import half_read
import hits
import large
import live
import memory
import misses
import partitions
import plan
import purge
import readers
import replay
import restart
import scale
import servers
import shapes
import siblings
import simulator
import soak
import stall
import tls
import viewers
import writes
from servers import KIB, MIB

BENCHMARKS = {
    "edge": edge,
    "hits": hits,
    "misses": misses,
    "tls": tls,
    "features": features,
    "live": live,
    "cold": cold,
    "memory": memory,
    "scale": scale,
    "replay": replay,
    "agreement": agreement,
    "ahead": ahead,
    "half-read": half_read,
    "shapes": shapes,
    "simulator": simulator,
    "flash": flash,
    "restart": restart,
    "purge": purge,
    "stall": stall,
    "writes": writes,
    "ceiling": ceiling,
    "large": large,
    "readers": readers,
    "partitions": partitions,
    "siblings": siblings,
    "plan": plan,
    "viewers": viewers,
    "soak": soak,
}


def make_files(files: Path) -> None:
    files.mkdir()
    for name, size in (
        ("empty", 0),
        ("4k", 4 * KIB),
        ("64k", 64 * KIB),
        ("1m", MIB),
        ("2m", 2 * MIB),
        ("128m", 128 * MIB),
    ):
        (files / name).write_bytes(random.Random(size).randbytes(size))
    with open(files / "4g", "wb") as sparse:
        sparse.truncate(4_000_000_000)


def main() -> int:
    parser = argparse.ArgumentParser(prog="tests/bench/run", description=__doc__)
    parser.add_argument("benchmark", nargs="?", default="edge", choices=[*BENCHMARKS, "all"])
    parser.add_argument("--peers", nargs="*", default=list(servers.CONTENDERS), choices=servers.CONTENDERS)
    parser.add_argument("--seconds", type=int, default=5, help="the length of each run of wrk")
    parser.add_argument("--runs", type=int, default=3, help="how many runs each median is of")
    parser.add_argument("--turns", type=int, default=15, help="how many turns of a second go into each ratio")
    parser.add_argument(
        "--trace",
        type=Path,
        nargs="+",
        help="what `replay`, `shapes` and `partitions` use instead of workloads",
    )
    parser.add_argument("--svg", type=Path, help="where `shapes` draws its plot")
    parser.add_argument("--viewers", type=int, help="how many `viewers` and `soak` have")
    parser.add_argument("--minutes", type=float, default=20, help="the length of `soak`")
    options = parser.parse_args()
    _, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the servers are stopped too.
    missed = []
    with tempfile.TemporaryDirectory(prefix="ringcast-bench-") as name:
        folder = Path(name)
        folder.chmod(0o755)
        files = folder / "files"
        make_files(files)
        with servers.running(servers.file_origin(files), folder, cores=servers.CLIENT_CORE) as origin:
            for title, module in BENCHMARKS.items():
                if options.benchmark in (title, "all"):
                    print(f"\n{module.__doc__}\n")
                    if not module.run(folder, files, origin, options):
                        missed.append(title)
    print(f"\nBelow target: {', '.join(missed)}" if missed else "\nEvery target is met.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main())
