"""Three shards with flash and TLS, under viewers who check every byte, while everything around them fails."""

import argparse
import asyncio
import gc
import os
import random
import signal
import ssl
from collections import Counter
from collections.abc import Awaitable, Callable
from itertools import cycle
from pathlib import Path

import fleet
from servers import Server
from soak_judge import Judge
from soak_nodes import NODES, Node
from soak_origin import Origin
from soak_resources import Resources
from soak_viewers import Viewer, pick_film

RAMP_SECONDS = 10
TROUBLE_SECONDS = 3
# A shorter run is still filling the cache when it ends.
LEAST_MINUTES_FOR_FLATNESS = 10

# Says whether the fault took effect.
Fault = Callable[[], Awaitable[bool]]


class Faults:
    """The first node is never killed, and its flash stays in service, so that its memory can be watched."""

    def __init__(self, nodes: list[Node], origin: Origin, judge: Judge) -> None:
        self.nodes, self.origin, self.judge = nodes, origin, judge
        self.dice = random.Random(2)
        self.counts: Counter[str] = Counter()
        self.is_over = False
        self.lanes: list[list[Fault]] = [
            [self.damage_flash, self.fail_flash_then_kill, self.freeze, self.kill],
            [self.stall_origin, self.reset_origin],
            [self.replace_and_purge, self.reload, self.replace],
        ]

    async def inject(self, lane: list[Fault]) -> None:
        for fault in cycle(lane):
            await asyncio.sleep(self.dice.uniform(1, 7))
            if self.is_over:
                return
            self.counts[fault.__name__.replace("_", " ")] += await fault()

    async def damage_flash(self) -> bool:
        await asyncio.to_thread(self.dice.choice(self.nodes).damage_flash, self.dice)
        return True

    async def fail_flash_then_kill(self) -> bool:
        node = self.dice.choice(self.nodes[1:])
        node.cut_flash_short()
        await asyncio.sleep(2 * TROUBLE_SECONDS)
        return await self.kill(node)

    async def freeze(self) -> bool:
        await self.dice.choice(self.nodes).freeze()
        return True

    async def kill(self, node: Node | None = None) -> bool:
        node = node or self.dice.choice(self.nodes[1:])
        self.judge.problems += await node.end(signal.SIGKILL)
        await asyncio.sleep(TROUBLE_SECONDS)
        await node.start()
        return True

    async def trouble_origin(self, trouble: str) -> bool:
        before, self.origin.trouble = self.origin.troubled[trouble], trouble
        await asyncio.sleep(TROUBLE_SECONDS)
        self.origin.trouble = ""
        return self.origin.troubled[trouble] > before

    async def stall_origin(self) -> bool:
        return await self.trouble_origin("stall")

    async def reset_origin(self) -> bool:
        return await self.trouble_origin("reset")

    async def replace(self) -> bool:
        self.origin.versions[pick_film(self.dice)] += 1
        return True

    async def replace_and_purge(self) -> bool:
        film = pick_film(self.dice)
        self.origin.versions[film] += 1
        while not await self.dice.choice(self.nodes).command(
            "purge", "--prefix", f"https://127.0.0.1/{film}/"
        ):
            if self.is_over:
                return False
            await asyncio.sleep(1)
        self.judge.purged_up_to[film] = self.origin.versions[film]
        return True

    async def reload(self) -> bool:
        for node in self.nodes:
            life, was_up = node.life, node.is_up
            if not await node.reload() and was_up and node.life == life:
                self.judge.problems.append(f"node {node.number} refused a reload")
        return True


def report(judge: Judge, faults: Faults, resources: Resources) -> None:
    print("| What | Count |\n| --- | --- |")
    print(f"| Requests | {judge.requests:,} |\n| Checked | {judge.checked_bytes / 1e9:.1f} GB |")
    print(f"| Sent by the origin | {judge.origin.sent_bytes / 1e9:.1f} GB |")
    print(f"| Faults | {', '.join(f'{name} {count}' for name, count in faults.counts.items())} |")
    for cause, count in judge.explained.items():
        print(f"| Failed, since {cause} | {count:,} |")
    for name, values in resources.figures().items():
        print(f"| {name} | {', '.join(f'{each:.0f}' for each in values)} |")
    print(f"| Wrong bytes, crashes and other failures | {len(judge.problems):,} |\n")
    print(*judge.problems[:30], sep="\n")


async def soak(folder: Path, viewers: int, minutes: float) -> bool:
    origin = Origin()
    judge = Judge(origin)
    listener = await asyncio.start_server(origin.converse, "127.0.0.1", 0, backlog=4096)
    identity = fleet.make_identity(folder)
    trust = ssl.create_default_context(cafile=identity)
    nodes = [Node(number, folder, identity, listener.sockets[0].getsockname()[1]) for number in range(NODES)]
    faults = Faults(nodes, origin, judge)
    resources = Resources(nodes[0])
    try:
        await asyncio.gather(*(node.start() for node in nodes))
        await resources.count_before_load()
        async with asyncio.TaskGroup() as group:
            loads = [Viewer(n, nodes, judge, trust).watch(RAMP_SECONDS * n / viewers) for n in range(viewers)]
            loads += [Viewer(viewers, nodes, judge, trust).download_by_http2(folder, identity)]
            endless = [group.create_task(each) for each in [*loads, resources.watch()]]
            lanes = [group.create_task(faults.inject(lane)) for lane in faults.lanes]
            await asyncio.sleep(60 * minutes)
            faults.is_over = True
            await asyncio.wait(lanes)
            for task in endless:
                task.cancel()
        if minutes >= LEAST_MINUTES_FOR_FLATNESS:
            judge.problems += await resources.find_leaks()
        for node in nodes:
            judge.problems += await node.end(signal.SIGTERM)
    finally:
        for node in nodes:
            node.running.close()
    report(judge, faults, resources)
    return not judge.problems and judge.checked_bytes > 0


def run(folder: Path, _files: Path, _origin: Server, options: argparse.Namespace) -> bool:
    os.environ["RINGCAST_PEER_SECRET"] = "the soak's own"
    gc.set_threshold(100_000)  # Each collection of so many tasks stops the origin and all viewers.
    return asyncio.run(soak(folder, options.viewers or 2000, options.minutes))
