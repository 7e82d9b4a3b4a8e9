"""Replays a file of order flow through a sandbox's REST API, and checks each fill against the record."""

import secrets
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from more_itertools import sliced

from upstairs.demo.client import Client
from venue.files.grids import grids, unreadable

COLUMNS = ("action", "order", "side", "quantity", "price", "fills")
BATCH = 1_000


@dataclass(frozen=True)
class Step:
    line: int
    command: dict[str, Any]
    fills: str | None  # For a take: the client id of the order that it must fill against.


def read_flow(content: bytes, symbol: str) -> list[Step]:
    """The whole file is read before anything is sent. Ids get a prefix, since a client id is for ever."""
    run, steps = secrets.token_hex(3), []
    for line, row in _rows(content):
        action, name = row["action"].lower(), f"{run}-{row['order']}"
        needs = {
            "new": COLUMNS[1:5],
            "take": COLUMNS[2:],
            "amend": ("order", "quantity"),
            "cancel": ("order",),
        }
        if action not in needs:
            raise unreadable(f"Line {line}: the action must be new, take, amend or cancel.")
        if lacking := [column for column in needs[action] if not row[column]]:
            raise unreadable(f"Line {line}: a {action} needs its {lacking[0]}.")
        terms = {column: row[column] for column in needs[action] if column in ("quantity", "price")}
        if action in ("new", "take"):
            terms |= {"symbol": symbol, "side": row["side"].lower()}
        if action == "take":
            command = {"action": "new", "client_id": f"{run}-take-{line}", "time_in_force": "ioc", **terms}
            steps.append(Step(line, command, f"{run}-{row['fills']}"))
        else:
            steps.append(Step(line, {"action": action, "client_id": name, **terms}, None))
    return steps


def _rows(content: bytes) -> Iterator[tuple[int, dict[str, str]]]:
    for grid in grids(content):
        lines = (
            (line, [cell.strip() for cell in cells])
            for line, cells in grid.lines()
            if any(map(str.strip, cells))
        )
        header = [cell.lower() for cell in next(lines, (0, []))[1]]
        if set(COLUMNS) <= set(header):
            yield from (
                (line, dict.fromkeys(COLUMNS, "") | dict(zip(header, cells, strict=False)))
                for line, cells in lines
            )
            return
    raise unreadable(f"The first row must name the columns: {', '.join(COLUMNS)}.")


def replay(steps: list[Step], resting: Client, taking: Client, symbol: str) -> bool:
    """Prints what happened, and returns whether it was all as recorded."""
    started, done = time.monotonic(), 0
    faults: list[str] = []
    for is_take, run in groupby(steps, key=lambda step: step.fills is not None):
        for part in sliced(list(run), BATCH):
            results = (taking if is_take else resting).post(
                "orders/batch/", commands=[step.command for step in part]
            )
            for step, result in zip(part, results["results"], strict=True):
                if "error" in result:
                    faults.append(f"line {step.line}: refused: {result['error']['detail']}")
            _show_progress(done, done := done + len(part), len(steps))

    takes = {step.command["client_id"]: step for step in steps if step.fills}
    makers = {fill["trade"]: fill["client_id"] for fill in resting.every_row("trades/", symbol=symbol)}
    met: dict[str, list[tuple[str | None, int]]] = {name: [] for name in takes}
    for fill in taking.every_row("trades/", symbol=symbol):
        met.get(fill["client_id"], []).append((makers.pop(fill["trade"], None), fill["quantity"]))
    wrong = [step for name, step in takes.items() if met[name] != [(step.fills, _size(step))]]
    faults += [f"line {step.line}: the take did not fill as recorded" for step in wrong]
    ours = {step.command["client_id"] for step in steps}
    if others := sum(name in ours for name in makers.values()):
        faults.append(f"{others:,} other trades were made")
    left = sum(
        order["client_id"] in ours for order in resting.every_row("orders/", symbol=symbol, status="open")
    )

    for fault in faults[:20]:
        print(fault)
    print(
        f"{len(steps):,} commands in {time.monotonic() - started:,.0f} s. "
        f"{len(takes) - len(wrong):,} of {len(takes):,} takes filled as recorded; {left:,} orders rest."
    )
    return not faults


def _size(step: Step) -> int | None:
    return int(step.command["quantity"]) if step.command["quantity"].isdecimal() else None


def _show_progress(before: int, done: int, total: int) -> None:
    """On a terminal, in place. Elsewhere, a line for each tenth."""
    if sys.stderr.isatty():
        print(f"\r{done:,} of {total:,} commands", end="\n" if done == total else "", file=sys.stderr)
    elif done * 10 // total > before * 10 // total:
        print(f"{done:,} of {total:,} commands", file=sys.stderr)
