"""Gbit for each server CPU-second on 2 MiB segments from RAM, over TLS 1.3 with AES-128-GCM."""

import argparse
from pathlib import Path

import edge
import fleet
import servers
from servers import Recipe, Server

SEGMENTS = 64


def ringcast(identity: Path, *flags: str) -> Recipe:
    def recipe(folder: Path, port: int, origin_port: int) -> list[str]:
        secure = ["--tls-listen", f"127.0.0.1:{port}", "--tls-cert", str(identity)]
        return servers.ringcast(*secure, *flags)(folder, 0, origin_port)

    return recipe


def run(folder: Path, files: Path, origin: Server, options: argparse.Namespace) -> bool:
    with fleet.running(folder, files, origin, options, from_flash=False) as running:
        return edge.compare(
            running, files, SEGMENTS, {each: 2.0 for each in fleet.PROTOCOLS if each.is_tls}, options.turns
        )
