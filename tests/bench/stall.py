"""One of four drives stalls for 28 s, during a purge and a flood of misses. Then the process is killed."""

import argparse
import time
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import servers
import wrk
from drives import modelled_drives
from servers import ALL_CORES, Server

SECONDS = 28
LEAST_MISSES_A_SECOND = 7900
OBJECTS = 2000


def hit_share(server: Server, paths: list[str]) -> float:
    return sum(map(server.is_hit, paths)) / len(paths)


def run(folder: Path, files: Path, origin: Server, _options: argparse.Namespace) -> bool:
    (files / "tiny").write_bytes(b"x" * 100)
    watched, untouched = ([f"/64k/{name}{number}" for number in range(OBJECTS)] for name in "wu")
    with modelled_drives(folder, 4) as drives:
        flags = ["--ram", "64MiB", "--flash-size", "64GiB", "--flash-index", str(folder / "stall")]
        recipe = servers.ringcast(*flags, *(f"--flash={drives.path(drive)}" for drive in range(4)))
        with servers.running(recipe, folder, origin.port, ALL_CORES) as server, ThreadPoolExecutor() as pool:
            server.await_drives()
            for path in ["/64k/purged", *watched, *untouched]:
                server.is_hit(path)
                while server.metric("flash_backlog_bytes") > 8e6:
                    pass
            while server.metric("flash_backlog_bytes") > 0:
                pass
            drives.stall(0)
            try:
                flood = pool.submit(wrk.load, server, SECONDS, "/tiny/", 0, connections=256)
                start = time.monotonic()
                purge = f"http://127.0.0.1:{server.admin_port()}/purge?url=http://{server.host}/64k/purged"
                urllib.request.build_opener(urllib.request.ProxyHandler({})).open(purge, b"").close()
                purge_seconds = time.monotonic() - start
                meanwhile = hit_share(server, watched[::8])
                was_in_time = not flood.done()
                misses = flood.result().requests / SECONDS
            finally:
                drives.release(0)
            while server.metric("flash_backlog_bytes") > 0:
                pass
            serving = server.metric('flash_devices{state="in_service"}')
            resets = server.metric("flash_index_resets_total")
        with servers.running(recipe, folder, origin.port, ALL_CORES) as server:
            server.await_drives()
            after, is_back = hit_share(server, untouched), server.is_hit("/64k/purged")
    print("| Misses a second | The purge took | Hits meanwhile | Drives in service | Hits afterwards |")
    print("| --- | --- | --- | --- | --- |")
    print(f"| {misses:,.0f} | {purge_seconds:.1f} s | {meanwhile:.1%} | {serving:.0f} | {after:.1%} |")
    kept_all = after == 1 and serving == 4 and resets == 0 and not is_back
    return kept_all and was_in_time and meanwhile >= 0.7 and misses >= LEAST_MISSES_A_SECOND
