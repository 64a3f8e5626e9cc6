"""Measures several things in short turns side by side, so that a slow minute falls on all alike."""

from collections.abc import Callable, Mapping
from statistics import median, quantiles

SECONDS = 1
Figures = dict[str, list[float]]


def take(measures: Mapping[str, Callable[[], float]], runs: int) -> Figures:
    """Each has one turn first that isn't counted."""
    turns = [{name: measure() for name, measure in measures.items()} for _ in range(runs + 1)][1:]
    return {name: [turn[name] for turn in turns] for name in measures}


def best(figures: Figures, server: str) -> str:
    """The name of that server's setting with the highest median."""
    return max((name for name in figures if name.startswith(server)), key=lambda name: median(figures[name]))


def ratio(own: list[float], other: list[float]) -> tuple[float, str]:
    """The median of each turn's ratio, and the same in words with its quartiles."""
    ratios = [a / b for a, b in zip(own, other)]
    low, middle, high = quantiles(ratios, method="inclusive") if len(ratios) > 1 else ratios * 3
    return middle, f"{middle:.2f} ({low:.2f} to {high:.2f})"
