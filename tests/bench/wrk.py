"""Runs wrk with one of the scripts in this folder."""

import subprocess
from dataclasses import dataclass
from pathlib import Path

from servers import CLIENT_CORE, Server


@dataclass
class Run:
    requests: int
    bytes: int
    p99_ms: float
    cpu_seconds: float


def load(
    server: Server,
    seconds: int,
    *script_arguments: object,
    cores: str = CLIENT_CORE,
    yields: bool = False,
    script: str = "load.lua",
    connections: int = 32,
) -> Run:
    """It has a thread for each core. With `yields`, any other process takes its core at once."""
    options = [
        f"-t{len(cores.split(','))}",
        f"-c{connections}",
        f"-d{seconds}s",
        "--timeout",
        "30s",
        "-s",
        script,
    ]
    priority = ["chrt", "--idle", "0"] if yields else []
    command = ["taskset", "-c", cores, *priority, "wrk", *options, server.url("/"), "--"]
    before = server.cpu_seconds()
    output = subprocess.check_output(
        [*command, *map(str, script_arguments)], text=True, cwd=Path(__file__).parent
    )
    used = server.cpu_seconds() - before
    requests, received, failed, p99_us = map(int, output.split("RESULT")[1].split())
    if failed or not requests:
        raise RuntimeError(f"requests failed:\n{output}")
    return Run(requests, received, p99_us / 1000, used)
