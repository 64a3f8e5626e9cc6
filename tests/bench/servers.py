"""Starts the origin and each contender on loopback, and reads what they use from /proc."""

import contextlib
import http.client
import os
import re
import shutil
import signal
import socket
import ssl
import subprocess
import time
import urllib.request
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

KIB = 1024
MIB = 1024 * KIB
RINGCAST = os.environ.get("RINGCAST_BINARY", str(Path(__file__).parents[2] / "build/ringcast"))
SERVER_CORE, CLIENT_CORE = (str(core) for core in sorted(os.sched_getaffinity(0))[:2])
ALL_CORES = f"{SERVER_CORE},{CLIENT_CORE}"


@dataclass
class Server:
    pid: int
    port: int
    output: Path = Path()
    host: str = "127.0.0.1"
    tls: ssl.SSLContext | None = None

    def url(self, path: str) -> str:
        return f"{'https' if self.tls else 'http'}://{self.host}:{self.port}{path}"

    def get(self, path: str, headers: dict[str, str] | None = None) -> bytes:
        request = urllib.request.Request(self.url(path), headers=headers or {})
        handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=self.tls)
        with urllib.request.build_opener(*handlers).open(request, timeout=60) as reply:
            return bytes(reply.read())

    def threads(self) -> list[Path]:
        found = list(Path(f"/proc/{self.pid}/task").iterdir())
        for thread in found:
            with contextlib.suppress(FileNotFoundError):
                for child in (thread / "children").read_text().split():
                    found += Path(f"/proc/{child}/task").iterdir()
        return found

    def cpu_seconds(self) -> float:
        """Of every thread of the process and its children."""
        nanoseconds = 0
        for thread in self.threads():
            with contextlib.suppress(FileNotFoundError):
                nanoseconds += int((thread / "schedstat").read_text().split()[0])
        return nanoseconds / 1e9

    def resident_bytes(self, field: str = "VmRSS") -> int:
        return int(Path(f"/proc/{self.pid}/status").read_text().split(f"{field}:")[1].split()[0]) * KIB

    # The rest are for Ringcast alone.

    def is_hit(self, path: str) -> bool:
        with contextlib.closing(http.client.HTTPConnection(self.host, self.port, timeout=60)) as connection:
            connection.request("GET", path, headers={"Host": self.host})
            reply = connection.getresponse()
            reply.read()
            return "; hit" in reply.headers["Cache-Status"]

    def admin_port(self) -> int:
        while not (found := re.search(r"admin on 127.0.0.1:(\d+)\n", self.output.read_text())):
            os.kill(self.pid, 0)
            time.sleep(0.01)
        return int(found[1])

    def metric(self, series: str) -> float:
        """Without the prefix."""
        return metric(self.admin_port(), series)

    def await_drives(self) -> None:
        while self.metric('flash_devices{state="loading"}') > 0:
            time.sleep(0.05)


def metric(admin_port: int, series: str) -> float:
    return float(Server(0, admin_port).get("/metrics").decode().split(f"\nringcast_{series} ")[1].split()[0])


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return int(probe.getsockname()[1])


# Gives the command that runs a server in the foreground, from its folder, its port and the origin's port.
Recipe = Callable[[Path, int, int], list[str]]


@contextlib.contextmanager
def running(
    recipe: Recipe, folder: Path, origin_port: int = 0, cores: str = SERVER_CORE, host: str = "127.0.0.1"
) -> Iterator[Server]:
    port = free_port()
    folder = folder / str(port)
    folder.mkdir()
    folder.chmod(0o777)  # The peers drop root.
    command = ["taskset", "-c", cores, *recipe(folder, port, origin_port)]
    with open(folder / "output", "wb") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output, start_new_session=True)
    try:
        deadline = time.monotonic() + 60
        while True:
            with socket.socket() as probe:
                if probe.connect_ex((host, port)) == 0:
                    break
            if process.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(f"{command} did not start:\n{(folder / 'output').read_text()}")
            time.sleep(0.05)
        yield Server(process.pid, port, folder / "output", host)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        shutil.rmtree(folder, ignore_errors=True)


def nginx_with(folder: Path, directives: str) -> list[str]:
    kinds = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    spools = " ".join(f"{kind}_temp_path spool;" for kind in kinds)
    (folder / "nginx.conf").write_text(
        f"""
        daemon off; master_process off; pid nginx.pid; user root;
        events {{ worker_connections 16000; }}
        http {{ access_log off; sendfile on; tcp_nopush on; keepalive_requests 1000000000;
          {spools} {directives} }}
        """
    )
    limit = ["prlimit", "--nofile=16384"]
    return [*limit, "nginx", "-e", "stderr", "-p", str(folder), "-c", str(folder / "nginx.conf")]


def file_origin(files: Path) -> Recipe:
    """Serves /NAME/anything from the file NAME, and /private/NAME/anything as uncacheable.

    It listens on every address of the benchmarks' own network namespace.
    """

    def recipe(folder: Path, port: int, _origin_port: int) -> list[str]:
        return nginx_with(
            folder,
            f"""
            log_format bytes $body_bytes_sent;
            server {{
              listen {port} backlog=4096; root {files}; default_type video/mp4;
              access_log {files}/sent.log bytes;
              location ~ ^/private/([^/]+) {{ add_header Cache-Control no-store; try_files /$1 =404; }}
              location ~ ^/([^/]+) {{ add_header Cache-Control max-age=86400; try_files /$1 =404; }}
            }}""",
        )

    return recipe


def ringcast(*flags: str) -> Recipe:
    def recipe(_folder: Path, port: int, origin_port: int) -> list[str]:
        places = ["--origin", f"http://127.0.0.1:{origin_port}", "--listen", f"127.0.0.1:{port}"]
        admin = [] if "--admin" in flags else ["--admin", "127.0.0.1:0"]
        return [RINGCAST, "serve", *places, *admin, *flags]

    return recipe


def nginx(disk: int, directives: str = "", listeners: Sequence[str] = ()) -> Recipe:
    """Each of `listeners` has the directives of one `server`, with PORT for the port."""

    def recipe(folder: Path, port: int, origin_port: int) -> list[str]:
        blocks = "".join(
            f"server {{ {each.replace('PORT', str(port))} location / {{ proxy_pass http://files; }} }}"
            for each in listeners or ["listen 127.0.0.1:PORT backlog=4096;"]
        )
        return nginx_with(
            folder,
            f"""
            open_file_cache max=4096 inactive=1h; {directives}
            proxy_cache_path cache keys_zone=bench:16m max_size={disk} inactive=1h use_temp_path=off;
            proxy_cache bench; proxy_cache_key $request_uri; proxy_force_ranges on;
            proxy_http_version 1.1; proxy_set_header Connection "";
            upstream files {{ server 127.0.0.1:{origin_port}; keepalive 32; }}
            {blocks}""",
        )

    return recipe


def bare(identity: Path, files: Path, *drive: Path) -> Recipe:
    """Not a peer: see tests/tools/bare_server.cpp."""
    program = Path(__file__).parents[2] / "build/tests/bare_server"
    return lambda _folder, port, _origin_port: list(map(str, [program, port, identity, files, *drive]))


def varnish(ram: int) -> Recipe:
    def recipe(folder: Path, port: int, origin_port: int) -> list[str]:
        places = ["-a", f"127.0.0.1:{port}", "-b", f"127.0.0.1:{origin_port}", "-n", str(folder / "varnish")]
        return [
            "varnishd",
            "-F",
            "-j",
            "none",
            "-T",
            "none",
            "-s",
            f"malloc,{ram}",
            "-p",
            "thread_pools=1",
            *places,
        ]

    return recipe


def traffic_server(ram: int, disk: int, more: dict[str, object] | None = None) -> Recipe:
    def recipe(folder: Path, port: int, origin_port: int) -> list[str]:
        settings = {
            "admin.user_id": "#-1",
            "cache.ram_cache.size": ram,
            "cache.ram_cache.use_seen_filter": 0,
            "cache.ram_cache_cutoff": 1024 * MIB,
            "dns.nameservers": "127.0.0.1",
            "dns.resolv_conf": "NULL",
            "exec_thread.affinity": 0,
            "exec_thread.autoconfig": 0,
            "exec_thread.limit": 1,
            "http.server_ports": f"{port}:ip-in=127.0.0.1",
            "http.wait_for_cache": 1,
            "local_state_dir": folder,
            "log.logfile_dir": folder,
            "log.logging_enabled": 0,
            **(more or {}),
        }
        kinds = {name: "INT" if isinstance(value, int) else "STRING" for name, value in settings.items()}
        files = {
            "records.config": "".join(
                f"CONFIG proxy.config.{k} {kinds[k]} {v}\n" for k, v in settings.items()
            ),
            "remap.config": f"map / http://127.0.0.1:{origin_port}/\n",
            "storage.config": f"{folder} {disk}\n",
            "ip_allow.yaml": "ip_allow: [{apply: in, ip_addrs: 127.0.0.1, action: allow, methods: ALL}]\n",
        }
        for name, text in files.items():
            (folder / name).write_text(text)
        return ["env", f"PROXY_CONFIG_CONFIG_DIR={folder}", "traffic_server"]

    return recipe


CONTENDERS: dict[str, Recipe] = {
    "ringcast": ringcast("--threads", "1"),
    "nginx": nginx(1024 * MIB),
    "varnish": varnish(1024 * MIB),
    "trafficserver": traffic_server(1024 * MIB, 1024 * MIB),
}


def origin_bytes(files: Path) -> int:
    """What file_origin() has sent so far."""
    return sum(map(int, (files / "sent.log").read_text().split()))


def fill(server: Server, files: Path, name: str, count: int, headers: dict[str, str] | None = None) -> None:
    """Asks for /NAME/0 and so on, and checks them, until all are hits."""
    body = (files / name).read_bytes()
    for _ in range(5):
        before = origin_bytes(files)
        if any(server.get(f"/{name}/{number}", headers) != body for number in range(count)):
            raise RuntimeError("wrong bytes")
        os.sync()
        if origin_bytes(files) == before:
            return
    raise RuntimeError("the segments don't all stay in the cache")


@contextlib.contextmanager
def on_core(core: str) -> Iterator[None]:
    """Keeps this process there."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {int(core)})
    try:
        yield
    finally:
        os.sched_setaffinity(0, cores)


def pin_to(pid: int, core: str) -> None:
    """Some servers set their own threads' affinity when they start."""
    for thread in Server(pid, 0).threads():
        with contextlib.suppress(ProcessLookupError):
            os.sched_setaffinity(int(thread.name), {int(core)})
