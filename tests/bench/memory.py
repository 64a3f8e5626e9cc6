"""Peak resident memory against its bound: 1.1 x ram + 64 MiB + 16 KiB a connection, or 96 with TLS."""

import argparse
import contextlib
import socket
import ssl
import time
from collections.abc import Callable
from pathlib import Path

import fleet
import servers
import tls
import wrk
from servers import KIB, MIB, Server

RAM = 256 * MIB
STALLED = 5000

# Loads the server, and returns the number of client connections that it took.
Case = Callable[[Server], int]


def flood(prefix: str) -> Case:
    def case(server: Server) -> int:
        wrk.load(server, 15, prefix, 0)
        return 32

    return case


def stall(request: Callable[[int], str]) -> Case:
    def case(server: Server) -> int:
        with contextlib.ExitStack() as stack:
            for number in range(STALLED):
                client = stack.enter_context(socket.socket())
                client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4 * KIB)
                # Ethernet's segment size keeps the kernel's send buffers from swallowing whole responses.
                client.setsockopt(socket.IPPROTO_TCP, socket.TCP_MAXSEG, 1460)
                client.connect(("127.0.0.1", server.port))
                if server.tls:
                    server.tls.set_alpn_protocols(
                        ["h2"] if request(number).startswith("PRI") else ["http/1.1"]
                    )
                    client = stack.enter_context(server.tls.wrap_socket(client, server_hostname=server.host))
                client.sendall(request(number).encode("latin-1"))
            if server.tls:
                server.tls.set_alpn_protocols(["http/1.1"])
            time.sleep(5)
            if len(server.get("/2m/another-viewer")) != 2 * MIB:
                raise RuntimeError("another viewer was harmed")
        return STALLED

    return case


def get(path: str) -> str:
    return f"GET {path} HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"


def get_by_http2(path: str) -> str:
    """Its windows are wide open, so that it is the socket that stalls."""
    settings = "\0\0\6\4\0\0\0\0\0" + "\0\4\x7f\0\0\0"
    window = "\0\0\4\x08\0\0\0\0\0" + "\x7f\0\0\0"
    fields = f"\x82\x87\1\x09127.0.0.1\4{chr(len(path))}{path}"
    return f"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n{settings}{window}\0\0{chr(len(fields))}\1\5\0\0\0\1{fields}"


def huge_download(server: Server) -> int:
    with socket.create_connection(("127.0.0.1", server.port)) as client:
        client.sendall(get("/private/4g/0").encode())
        received = 0
        while received < 4_000_000_000:
            count = len(client.recv(MIB))
            if count == 0:
                raise RuntimeError("the download broke off")
            received += count
            if received < 20 * MIB:
                time.sleep(0.005)
    return 1


CASES: dict[str, Case] = {
    "Flood of unique URLs, 4 KiB bodies": flood("/4k/"),
    "Flood of unique 4 KB URLs, empty bodies": flood("/empty/" + "x" * 4000),
    "5,000 clients stalled on hits": stall(lambda n: get(f"/2m/{n % 64}")),
    "5,000 clients stalled on misses": stall(lambda n: get(f"/128m/stalled-{n}")),
    "5,000 clients stalled on uncacheable bodies": stall(lambda n: get(f"/private/128m/{n}")),
    "5,000 clients stalled in a 30 KB header": stall(lambda _: "GET / HTTP/1.1\r\nX: " + "x" * 30_000),
    "5,000 clients stalled on hits, with TLS": stall(lambda n: get(f"/2m/{n % 64}")),
    "5,000 clients stalled on hits, with HTTP/2 and TLS": stall(lambda n: get_by_http2(f"/2m/{n % 64}")),
    "An uncacheable 4 GB body, read slowly": huge_download,
}


def run(folder: Path, _files: Path, origin: Server, _options: argparse.Namespace) -> bool:
    identity = fleet.make_identity(folder)
    met = True
    print("| Load | Peak resident | Bound |\n| --- | --- | --- |")
    for title, case in CASES.items():
        flags = ["--ram", str(RAM), "--threads", "4"]
        is_secure = title.endswith("TLS")
        recipe = tls.ringcast(identity, *flags) if is_secure else servers.ringcast(*flags)
        with servers.running(recipe, folder, origin.port) as server:
            server.tls = ssl.create_default_context(cafile=identity) if is_secure else None
            # The worst start: the whole arena is resident before the load begins.
            for number in [*range(64, 64 + RAM // MIB), *range(64)]:
                server.get(f"/2m/{number}")
            bound = 1.1 * RAM + 64 * MIB + (96 if is_secure else 16) * KIB * case(server)
            peak = server.resident_bytes("VmHWM")
        print(f"| {title} | {peak / MIB:.0f} MiB | {bound / MIB:.0f} MiB |", flush=True)
        met &= peak < bound
    return met
