"""The CPU time that one live segment costs, with 10,000 and 40,000 readers on HTTP/2 streams."""

import argparse
import socket
import subprocess
import time
from pathlib import Path
from statistics import median

import servers
from servers import CLIENT_CORE, Server

STREAMS = 100
CHUNKS = 10
CHUNK = b"x" * 2000
MOST_GROWTH = 1.25


def segment_seconds(folder: Path, readers: int) -> float:
    """All readers join while the segment is being made, and leave when it ends."""
    with socket.create_server(("127.0.0.1", 0)) as listener, servers.running(
        servers.ringcast("--threads", "1"), folder, listener.getsockname()[1]
    ) as server:
        counts = [f"-n{readers}", f"-c{readers // STREAMS}", f"-m{STREAMS}"]
        command = ["taskset", "-c", CLIENT_CORE, "h2load", *counts, server.url("/live/1.m4s")]
        before = server.cpu_seconds()
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as clients, listener.accept()[
            0
        ] as fetch:
            fetch.recv(65536)
            fetch.sendall(
                b"HTTP/1.1 200 OK\r\nCache-Control: max-age=60\r\nTransfer-Encoding: chunked\r\n\r\n"
            )
            for chunk in range(1, CHUNKS + 1):
                fetch.sendall(b"%x\r\n%s\r\n" % (len(CHUNK), CHUNK))
                while sent_bytes(server) < chunk * len(CHUNK) * readers and clients.poll() is None:
                    time.sleep(0.05)
            fetch.sendall(b"0\r\n\r\n")
            report = clients.communicate()[0]
        if f"{readers} succeeded" not in report:
            raise RuntimeError(report)
        return server.cpu_seconds() - before


def sent_bytes(server: Server) -> float:
    return sum(server.metric(f'sent_bytes_total{{source="{source}"}}') for source in ("fill", "origin"))


def run(folder: Path, _files: Path, _origin: Server, options: argparse.Namespace) -> bool:
    print("| Readers | For the segment | For each reader |\n| --- | --- | --- |")
    each = []
    for readers in (10_000, 20_000, 40_000):
        seconds = median(segment_seconds(folder, readers) for _ in range(options.runs))
        each.append(seconds / readers)
        print(f"| {readers:,} | {1000 * seconds:.0f} ms | {1e6 * each[-1]:.1f} µs |", flush=True)
    return each[-1] <= MOST_GROWTH * each[0]
