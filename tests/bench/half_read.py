"""150 viewers read 400 files of 84 MB, with Zipf popularity, in 700,000-byte ranges through 256 MiB."""

import argparse
import contextlib
import http.client
import random
import socket
from collections.abc import Iterator
from pathlib import Path

import servers
from servers import Server

VIEWERS = 150
FILES = 400
FILE_BYTES = 84_000_000
RANGE_BYTES = 700_000  # Less than a slot, so most ranges leave one half read.
RANGES_IN_FILE = FILE_BYTES // RANGE_BYTES
TURNS = 80


def ranges_of(viewer: int) -> Iterator[tuple[int, int]]:
    """Files and offsets: one file after another, having joined the first at a random place."""
    dice = random.Random(viewer)
    weights = [1 / rank for rank in range(1, FILES + 1)]
    start = dice.randrange(RANGES_IN_FILE) * RANGE_BYTES
    while True:
        file = dice.choices(range(FILES), weights)[0]
        yield from ((file, offset) for offset in range(start, FILE_BYTES, RANGE_BYTES))
        start = 0


def read_range(link: socket.socket, viewer: int, file: int, offset: int, scrap: bytearray) -> None:
    request = f"GET /84m/{file}.mp4 HTTP/1.1\r\nHost: 127.0.0.1\r\nUser-Agent: viewer-{viewer}\r\n"
    link.sendall(f"{request}Range: bytes={offset}-{offset + RANGE_BYTES - 1}\r\n\r\n".encode())
    with http.client.HTTPResponse(link) as response:
        response.begin()
        if (response.status, response.length, response.readinto(scrap)) != (206, RANGE_BYTES, RANGE_BYTES):
            raise RuntimeError(f"a range of file {file} at {offset} did not come whole: {response.status}")


def play(proxy: Server) -> None:
    """Each viewer reads one range a turn."""
    scrap = bytearray(RANGE_BYTES)
    with contextlib.ExitStack() as stack:
        links = [
            stack.enter_context(socket.create_connection((proxy.host, proxy.port), 60))
            for _ in range(VIEWERS)
        ]
        wanted = [ranges_of(viewer) for viewer in range(VIEWERS)]
        for _ in range(TURNS):
            for viewer, link in enumerate(links):
                read_range(link, viewer, *next(wanted[viewer]), scrap)


def run(folder: Path, files: Path, origin: Server, _options: argparse.Namespace) -> bool:
    with open(files / "84m", "wb") as sparse:
        sparse.truncate(FILE_BYTES)
    ratios = {}
    print("| Policy | Origin's bytes over viewers' |\n| --- | --- |")
    for policy in ("ring", "mcc", "lru"):
        before = servers.origin_bytes(files)
        recipe = servers.ringcast("--ram", "256MiB", "--policy", policy)
        with servers.running(recipe, folder, origin.port) as proxy:
            play(proxy)
        ratios[policy] = (servers.origin_bytes(files) - before) / (TURNS * VIEWERS * RANGE_BYTES)
        print(f"| `{policy}` | {ratios[policy]:.3f} |", flush=True)
    return ratios["ring"] < 1 and ratios["ring"] <= ratios["mcc"]
