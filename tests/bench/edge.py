"""Gbit for each server CPU-second on 2 MiB segments from flash, ten times the memory allowed."""

import argparse
import functools
import os
import random
import re
import socket
import subprocess
from pathlib import Path
from statistics import median

import fleet
import servers
import turns
import wrk
from fleet import PROTOCOLS, Fleet, Protocol
from servers import CLIENT_CORE, MIB, Server

SEGMENTS = fleet.CATALOGUE // (2 * MIB)
CONNECTIONS = 32
REQUESTS_EACH = 20
MOST_HTTP2_COST = 1.1
DICE = random.Random(1)


def by_wrk(server: Server, segments: int) -> float:
    run = wrk.load(server, turns.SECONDS, "/2m/", segments, DICE.randrange(1 << 30), script="catalogue.lua")
    return run.bytes * 8 / 1e9 / run.cpu_seconds


def by_h2load(server: Server, segments: int, protocol: str = "h2") -> float:
    """One h2load gives all its connections the same URLs in the same order, so each has a process.

    A turn is a number of requests, since h2load may never end when it is given a time.
    """
    command = ["timeout", "60", "taskset", "-c", CLIENT_CORE, "h2load", "-H", ":authority: bench"]
    command += [] if protocol == "h2" else ["--h1"]
    before = server.cpu_seconds()
    clients = [
        subprocess.Popen(
            [*command, f"-n{REQUESTS_EACH}"]
            + [server.url(f"/2m/{DICE.randrange(segments)}") for _ in range(REQUESTS_EACH)],
            stdout=subprocess.PIPE,
            text=True,
        )
        for _ in range(CONNECTIONS)
    ]
    received = 0
    for report, _ in [client.communicate() for client in clients]:
        data = re.search(r"\((\d+)\) data", report)
        if data is None or f"protocol: {protocol}" not in report or " 0 failed" not in report:
            raise RuntimeError(f"requests failed:\n{report}")
        received += int(data[1])
    return received * 8 / 1e9 / (server.cpu_seconds() - before)


def by_client_for(protocol: Protocol, server: Server, segments: int) -> float:
    return by_h2load(server, segments) if protocol.is_http2 else by_wrk(server, segments)


def check_cipher(server: Server) -> None:
    assert server.tls is not None
    with socket.create_connection((server.host, server.port)) as plain, server.tls.wrap_socket(
        plain
    ) as secure:
        if (secure.cipher() or [""])[0] != fleet.CIPHER:
            raise RuntimeError(f"the cipher is {secure.cipher()}")


def warm(running: Fleet, files: Path, segments: int) -> None:
    body = (files / "2m").read_bytes()
    for name, listeners in running.items():
        check_cipher(listeners(PROTOCOLS[0]))
        if listeners(PROTOCOLS[0]).get("/2m/0", {"Host": "bench"}) != body:
            raise RuntimeError(f"wrong bytes from {name}")
        if name in servers.CONTENDERS:
            servers.fill(listeners(PROTOCOLS[2]), files, "2m", segments, {"Host": "bench"})
    os.sync()


def beats_nginx(running: Fleet, protocol: Protocol, segments: int, target: float, count: int) -> bool:
    """`target` is the least ratio to nginx's best setting."""
    loads = {
        name: functools.partial(by_client_for, protocol, listeners(protocol), segments)
        for name, listeners in running.items()
        if fleet.speaks(name, protocol)
    }
    rates = turns.take(loads, count)
    best = turns.best(rates, "nginx")
    for name, values in rates.items():
        words = turns.ratio(rates["ringcast"], values)[1]
        print(
            f"| {protocol.title} | {name}{' (best)' * (name == best)} | {median(values):.1f} | {words} |",
            flush=True,
        )
    return turns.ratio(rates["ringcast"], rates[best])[0] >= target


def http2_is_cheap(running: Fleet, protocol: Protocol, segments: int, count: int) -> bool:
    """Both versions have the same client, since its number of processes changes what the server pays."""
    server = running["ringcast"](protocol)
    rates = turns.take(
        {name: functools.partial(by_h2load, server, segments, name) for name in ("http/1.1", "h2")}, count
    )
    cost, words = turns.ratio(rates["http/1.1"], rates["h2"])
    print(f"Ringcast's cost of {protocol.title}, over HTTP/1.1's: {words}")
    return cost <= MOST_HTTP2_COST


def compare(running: Fleet, files: Path, segments: int, targets: dict[Protocol, float], count: int) -> bool:
    warm(running, files, segments)
    fetched = servers.origin_bytes(files)
    print("| Protocol | Server | Gbit | Ringcast over it, with quartiles |\n| --- | --- | --- | --- |")
    met = [beats_nginx(running, protocol, segments, target, count) for protocol, target in targets.items()]
    print()
    met += [http2_is_cheap(running, protocol, segments, count) for protocol in targets if protocol.is_http2]
    if servers.origin_bytes(files) != fetched:
        raise RuntimeError("not every request was a hit")
    return all(met)


def run(folder: Path, files: Path, origin: Server, options: argparse.Namespace) -> bool:
    with fleet.running(folder, files, origin, options, from_flash=True) as running:
        return compare(
            running, files, SEGMENTS, {each: 2.0 if each.is_tls else 1.4 for each in PROTOCOLS}, options.turns
        )
