"""Ringcast, nginx and Traffic Server, each serving one cache by every protocol and at several settings."""

import argparse
import contextlib
import ssl
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import servers
from memory_limit import memory_limit
from servers import MIB, Recipe, Server

CIPHER = "TLS_AES_128_GCM_SHA256"
MEMORY = 384 * MIB
CATALOGUE = 10 * MEMORY
DISK = 2 * CATALOGUE
BARE = "bare server"
BUFFERS = "ssl_buffer_size 256k; http2_chunk_size 16k; output_buffers 2 256k;"
NGINX_SETTINGS = {
    "nginx": "",
    "nginx, 256 KiB buffers": BUFFERS,
    "nginx, 256 KiB buffers, no `sendfile`": BUFFERS + "sendfile off;",
    "nginx, 256 KiB buffers, `aio threads`": BUFFERS + "aio threads;",
    "nginx, 1 MiB buffers, `aio threads`, `directio`": BUFFERS.replace("2 256k", "2 1m")
    + "aio threads; directio 512k;",
}


@dataclass(frozen=True)
class Protocol:
    title: str
    is_tls: bool
    is_http2: bool


PROTOCOLS = [
    Protocol("HTTP/1.1 with TLS", True, False),
    Protocol("HTTP/2 with TLS", True, True),
    Protocol("HTTP/1.1", False, False),
    Protocol("HTTP/2", False, True),
]
# Gives a setting's listener for a protocol.
Fleet = dict[str, Callable[[Protocol], Server]]


def speaks(server: str, protocol: Protocol) -> bool:
    return not protocol.is_http2 or (server != BARE and (protocol.is_tls or server != "trafficserver"))


def make_identity(folder: Path) -> Path:
    identity = folder / "identity.pem"
    make = "openssl req -x509 -noenc -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=bench"
    make += " -addext subjectAltName=IP:127.0.0.1 -keyout /dev/stdout"
    identity.write_bytes(subprocess.check_output(make.split(), stderr=subprocess.DEVNULL))
    return identity


def address(setting: int, protocol: Protocol) -> str:
    """Listeners share a port, and differ by their loopback addresses."""
    return f"127.0.{setting}.{2 if protocol.is_tls else 3 if protocol.is_http2 else 1}"


def ringcast(identity: Path, *flags: str) -> Recipe:
    def recipe(folder: Path, port: int, origin_port: int) -> list[str]:
        more = [
            "--listen",
            f"127.0.0.3:{port}",
            "--tls-listen",
            f"127.0.0.2:{port}",
            "--tls-cert",
            str(identity),
        ]
        return servers.ringcast("--threads", "1", *more, *flags)(folder, port, origin_port)

    return recipe


def nginx(identity: Path) -> Recipe:
    tls = f"""
        ssl_certificate {identity}; ssl_certificate_key {identity};
        ssl_protocols TLSv1.3; ssl_conf_command Ciphersuites {CIPHER};"""
    listeners = [
        f"listen 127.0.{number}.1:PORT; listen 127.0.{number}.2:PORT ssl http2; "
        f"listen 127.0.{number}.3:PORT http2; {directives}"
        for number, directives in enumerate(NGINX_SETTINGS.values())
    ]
    return servers.nginx(DISK, tls, listeners)


def traffic_server(identity: Path, ram: int) -> Recipe:
    def recipe(folder: Path, port: int, origin_port: int) -> list[str]:
        (folder / "ssl_multicert.config").write_text(f"dest_ip=* ssl_cert_name={identity.name}\n")
        ports = f"{port}:ip-in=127.0.0.1 {port}:ssl:ip-in=127.0.0.2"
        more: dict[str, object] = {
            "http.server_ports": ports,
            "ssl.server.cert.path": identity.parent,
            "ssl.server.private_key.path": identity.parent,
            "ssl.server.TLSv1_3.cipher_suites": CIPHER,
        }
        return servers.traffic_server(ram, DISK, more=more)(folder, port, origin_port)

    return recipe


def listeners_of(server: Server, setting: int, identity: Path) -> Callable[[Protocol], Server]:
    trust = ssl.create_default_context(cafile=identity)
    trust.check_hostname = False
    return lambda protocol: replace(
        server, host=address(setting, protocol), tls=trust if protocol.is_tls else None
    )


@contextlib.contextmanager
def copies_of(file: Path, copies: Path) -> Iterator[Path]:
    body = file.read_bytes()
    with open(copies, "wb") as output:
        output.writelines([body] * (CATALOGUE // len(body)))
    yield copies
    copies.unlink()


@contextlib.contextmanager
def running(
    folder: Path, files: Path, origin: Server, options: argparse.Namespace, from_flash: bool
) -> Iterator[Fleet]:
    """With `from_flash`, each server is held to MEMORY, page cache included."""
    identity = make_identity(folder)
    flash = ["--ram", str(MEMORY * 2 // 3), "--flash", str(folder / "edge"), "--flash-size", str(DISK)]
    recipes = {
        "ringcast": ringcast(identity, *(flash if from_flash else [])),
        "nginx": nginx(identity),
        "trafficserver": traffic_server(identity, MEMORY // 6 if from_flash else 1024 * MIB),
    }
    fleet: Fleet = {}
    with contextlib.ExitStack() as stack:
        drive = [stack.enter_context(copies_of(files / "2m", folder / "copies"))] if from_flash else []
        recipes[BARE] = servers.bare(identity, files, *drive)
        stack.callback((folder / "edge").unlink, missing_ok=True)
        for name, recipe in recipes.items():
            if name not in ("ringcast", "nginx", BARE, *options.peers):
                continue
            held = stack.enter_context(memory_limit(MEMORY))(recipe) if from_flash else recipe
            server = stack.enter_context(servers.running(held, folder, origin.port))
            servers.pin_to(server.pid, servers.SERVER_CORE)
            for number, setting in enumerate(NGINX_SETTINGS if name == "nginx" else [name]):
                fleet[setting] = listeners_of(server, number, identity)
        yield fleet
