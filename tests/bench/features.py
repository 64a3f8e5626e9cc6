"""What an access log, a signed URL and CMCD cost together, and TLS handshakes beside nginx's."""

import argparse
import contextlib
import functools
import hmac
import socket
import ssl
import time
import urllib.parse
from pathlib import Path
from statistics import median

import fleet
import servers
import turns
import wrk
from servers import CLIENT_CORE, RINGCAST, Recipe, Server

SECRET = "a secret of the benchmark"
CMCD = 'bl=21300,br=3200,d=4004,mtp=48100,ot=v,sf=h,sid="6e2fb550-c457-11e9-bb97-0800200c9a66",st=v,tb=6000'
SEGMENTS = 64
HANDSHAKES = 400
MOST_COST = 1.1
HTTP, HTTPS = fleet.PROTOCOLS[2], fleet.PROTOCOLS[0]


def with_features(identity: Path) -> Recipe:
    def recipe(folder: Path, port: int, origin_port: int) -> list[str]:
        (folder / "secrets").write_text(SECRET)
        (folder / "ringcast.yaml").write_text(
            f"""
            sites:
              - origins: http://127.0.0.1:{origin_port}
                signing: {{ scheme: hmac, keys: {folder}/secrets }}
            """
        )
        flags = f"--listen 127.0.0.1:{port} --tls-listen 127.0.0.2:{port} --tls-cert {identity} --threads 1"
        flags += f" --admin 127.0.0.1:0 --access-log {folder}/access.log --config {folder}/ringcast.yaml"
        return [RINGCAST, "serve", *flags.split()]

    return recipe


def signed_query() -> str:
    expiry = int(time.time()) + 3600
    mac = hmac.digest(SECRET.encode(), f"{expiry}:/".encode(), "sha256").hex()
    return f"?token=1-{expiry}-1-{mac}&CMCD={urllib.parse.quote(CMCD)}"


def hits(server: Server, file: str, query: str) -> float:
    run = wrk.load(server, turns.SECONDS, f"/{file}/", SEGMENTS, 1, query, script="catalogue.lua")
    return run.bytes / run.cpu_seconds


def handshakes(server: Server, resumes: bool) -> float:
    """For each CPU-second, with one request on each connection."""
    assert server.tls is not None
    session: ssl.SSLSession | None = None
    before = server.cpu_seconds()
    with servers.on_core(CLIENT_CORE):
        for _ in range(HANDSHAKES):
            with socket.create_connection((server.host, server.port), timeout=10) as plain:
                plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                with server.tls.wrap_socket(plain, session=session) as secure:
                    secure.sendall(b"GET /empty/0 HTTP/1.1\r\nHost: bench\r\n\r\n")
                    if b" 200 " not in secure.recv(4096) or secure.session_reused != (session is not None):
                        raise RuntimeError("a handshake was not of the kind asked for, or its request failed")
                    session = secure.session if resumes else None
    return HANDSHAKES / (server.cpu_seconds() - before)


def run(folder: Path, _files: Path, origin: Server, options: argparse.Namespace) -> bool:
    identity = fleet.make_identity(folder)
    met = True
    with contextlib.ExitStack() as stack:
        usual, featured, nginx = (
            fleet.listeners_of(stack.enter_context(servers.running(recipe, folder, origin.port)), 0, identity)
            for recipe in (fleet.ringcast(identity), with_features(identity), fleet.nginx(identity))
        )
        print("| Hits | Cost with the three features, with quartiles |\n| --- | --- |")
        for title, file, protocol in (
            ("2 MiB, TLS", "2m", HTTPS),
            ("2 MiB", "2m", HTTP),
            ("4 KiB", "4k", HTTP),
        ):
            loads = {
                "without": functools.partial(hits, usual(protocol), file, ""),
                "with": functools.partial(hits, featured(protocol), file, signed_query()),
            }
            rates = turns.take(loads, options.turns)
            cost, words = turns.ratio(rates["without"], rates["with"])
            print(f"| {title} | {words} |", flush=True)
            met &= cost <= MOST_COST or file != "2m"

        print(
            "\n| Handshake | Ringcast, each CPU-second | nginx | Ratio, with quartiles |",
            "| --- " * 4 + "|",
            sep="\n",
        )
        kinds = {
            f"{title} {name}": functools.partial(handshakes, listeners(HTTPS), resumes=title == "Resumed")
            for title in ("Full", "Resumed")
            for name, listeners in (("own", usual), ("nginx", nginx))
        }
        rates = turns.take(kinds, options.turns)
        for title in "Full", "Resumed":
            own, other = rates[f"{title} own"], rates[f"{title} nginx"]
            print(f"| {title} | {median(own):.0f} | {median(other):.0f} | {turns.ratio(own, other)[1]} |")
    return met
