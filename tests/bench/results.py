import math
import time
from dataclasses import dataclass, field
from statistics import median, quantiles


@dataclass
class Result:
    """A figure for each round, beside its baseline's in the same round."""

    name: str
    unit: str
    ours: list
    beside: str = ""
    theirs: list = field(default_factory=list)
    at_least: float | None = None
    at_most: float | None = None

    @property
    def figures(self):
        """What the bound is on: the ratios, if there is a baseline."""
        return [a / b for a, b in zip(self.ours, self.theirs, strict=True)] if self.theirs else self.ours

    @property
    def met(self):
        if self.at_least or self.at_most is not None:
            return (
                (self.at_least or 0)
                <= median(self.figures)
                <= (math.inf if self.at_most is None else self.at_most)
            )
        return None

    def as_dict(self):
        return {**vars(self), "median": median(self.figures), "met": self.met}

    def __str__(self):
        text = f"{self.name}: {_spread(self.ours)} {self.unit}"
        if self.theirs:
            text += f"\n    {_spread(self.figures)}× {self.beside}, at {_spread(self.theirs)}"
        if self.met is not None:
            bound = f"at least {self.at_least:g}" if self.at_least else f"at most {self.at_most:g}"
            text += f"; {bound}: {'met' if self.met else 'MISSED'}"
        return text


def _spread(figures):
    def spell(figure):
        return f"{figure:,.0f}" if figure >= 100 else f"{figure:.3g}"

    extremes = f" ({spell(min(figures))} to {spell(max(figures))})" if len(figures) > 1 else ""
    return spell(median(figures)) + extremes


def took_ms(action):
    started = time.perf_counter()
    action()
    return 1000 * (time.perf_counter() - started)


def p99(samples):
    return quantiles(samples, n=100, method="inclusive")[98]


def in_turn(*actions, rounds=5, times=200):
    """For each action, its median time in each round. They take turns, so that drift falls on all alike."""
    for action in 20 * actions:
        action()
    timed = [[[took_ms(action) for action in actions] for _ in range(times)] for _ in range(rounds)]
    return [[median(turn[at] for turn in each) for each in timed] for at in range(len(actions))]
