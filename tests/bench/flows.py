"""Order flow, with the fill that each take must get."""

import csv
import random
from decimal import Decimal
from typing import NamedTuple


class Step(NamedTuple):
    action: str
    order: int  # For a take, the order that it must fill against.
    buying: bool
    cents: int
    quantity: int  # For an amendment, by how much it falls.


def read(path):
    steps, totals = [], {}
    with path.open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file):
            order, quantity = int(row["fills"] or row["order"]), int(row["quantity"] or 0)
            if row["action"] == "new":
                totals[order] = quantity
            elif row["action"] == "amend":
                quantity, totals[order] = totals[order] - quantity, quantity
            cents = int(Decimal(row["price"] or 0) * 100)
            steps.append(Step(row["action"], order, row["side"] == "buy", cents, quantity))
    return steps


def seeded(length=90_000):
    """With about a real hour's shares of orders, cancels and takes, and as deep a book."""
    dice, steps, live = random.Random(1), [], {}
    while len(steps) < length:
        roll, buying = dice.random(), dice.random() < 0.5
        if roll < 0.5 or len(live) < 300:
            away = 1 + int(dice.expovariate(1 / 30))
            order = Step("new", len(steps) + 1, buying, 58_500 + (-away if buying else away), 100)
            steps.append(live.setdefault(order.order, order))
        elif roll < 0.95:
            steps.append(live.pop(dice.choice(list(live)))._replace(action="cancel"))
        else:
            side = (each for each in live.values() if each.buying == buying)
            first = min(side, key=lambda each: -each.cents if buying else each.cents)
            steps.append(live.pop(first.order)._replace(action="take", buying=not buying))
    return steps
