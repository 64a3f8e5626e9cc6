"""Draws the share of transit saved against the cache's size, with one panel for each workload."""

import math
from html import escape

# By policy, a share for each size.
Curves = dict[str, list[float]]
COLUMNS, WIDTH, HEIGHT, TOP = 4, 215, 200, 76
STYLES = {
    "belady": 'stroke="#57606a" stroke-dasharray="2 4"',
    "lru": 'stroke="#00875f" stroke-dasharray="7 4"',
    "best simple policy": 'stroke="#d55e00" stroke-dasharray="10 3 2 3"',
    "ring": 'stroke="#0b5fc4"',
}


def text(x: float, y: float, words: str, style: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {style}>{escape(words)}</text>'


def panel(name: str, curves: Curves, percents: list[int], tenths: range) -> list[str]:
    xs = [52 + 140 * math.log(each / percents[0]) / math.log(percents[-1] / percents[0]) for each in percents]

    def y(share: float) -> float:
        return 165 - 140 * (10 * share - tenths[0]) / (tenths[-1] - tenths[0])

    parts = [text(44, 14, name, 'font-weight="600" fill="#1f2328"')]
    for tenth in tenths:
        parts.append(f'<path d="M44 {y(tenth / 10):.1f}H200" stroke="#e4e8ec"/>')
        parts.append(text(38, y(tenth / 10) + 4, f"{10 * tenth}%", 'text-anchor="end"'))
    parts += [text(x, 182, f"{percent}%", 'text-anchor="middle"') for x, percent in zip(xs, percents)]
    for policy, style in STYLES.items():
        points = " ".join(f"{x:.1f},{y(share):.1f}" for x, share in zip(xs, curves[policy]))
        parts.append(f'<polyline points="{points}" fill="none" stroke-width="2" {style}/>')
    return parts


def draw(workloads: dict[str, Curves], percents: list[int]) -> str:
    shares = [share for curves in workloads.values() for curve in curves.values() for share in curve]
    tenths = range(2 * math.floor(5 * min(0, *shares)), 2 * math.ceil(5 * max(0.1, *shares)) + 1, 2)
    width, height = COLUMNS * WIDTH, TOP + HEIGHT * math.ceil(len(workloads) / COLUMNS)
    heading = "Transit saved, by RAM as a share of each workload's bytes"
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" role="img" '
        'font-family="Helvetica, Arial, sans-serif" font-size="13" fill="#57606a">',
        f'<title>{heading}</title><path d="M0 0H{width}V{height}H0z" fill="#fff"/>',
        text(44, 30, heading, 'font-size="19" font-weight="600" fill="#1f2328"'),
    ]
    for number, (policy, style) in enumerate(reversed(STYLES.items())):
        parts.append(f'<path d="M{44 + 190 * number} 52h36" stroke-width="2" {style}/>')
        parts.append(text(88 + 190 * number, 56, policy))
    for number, (name, curves) in enumerate(workloads.items()):
        parts.append(
            f'<g transform="translate({number % COLUMNS * WIDTH} {TOP + number // COLUMNS * HEIGHT})">'
        )
        parts += [*panel(name, curves, percents, tenths), "</g>"]
    return "\n".join([*parts, "</svg>\n"])
