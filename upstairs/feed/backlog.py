"""What a source has said and the venue has not yet been told. Prices are conflated; halts never are."""

from collections import deque
from itertools import islice

from upstairs.feed.source import Close, Quote, Sale, Status, Update

Price = Quote | Sale | Close


class Backlog:
    def __init__(self) -> None:
        self.statuses: deque[Status] = deque()
        self.prices: dict[tuple[str, type], Price] = {}  # The latest of each kind, longest waiting first.
        self.quotes: dict[str, Quote] = {}  # The latest of this connection, sent or not.

    def __bool__(self) -> bool:
        return bool(self.statuses or self.prices)

    def add(self, update: Update) -> None:
        if isinstance(update, Status):
            self.statuses.append(update)
            if update.halted:  # A quote with no time of its own must not be taken for one after the halt.
                self.quotes.pop(update.symbol, None)
                self.prices.pop((update.symbol, Quote), None)
            return
        key = update.symbol, type(update)
        held = self.quotes.get(update.symbol) if isinstance(update, Quote) else self.prices.get(key)
        if not (held and held.at and update.at and update.at < held.at):
            self.prices[key] = update
            if isinstance(update, Quote):
                self.quotes[update.symbol] = update

    def first(self, most: int) -> list[Price]:
        return list(islice(self.prices.values(), most))

    def remove(self, sent: list[Price]) -> None:
        """One that was replaced while it was being sent stays, and goes to the back."""
        for each in sent:
            key = each.symbol, type(each)
            if (held := self.prices.pop(key, each)) is not each:
                self.prices[key] = held

    def forget_quotes(self) -> None:
        self.quotes.clear()
        self.prices = {key: each for key, each in self.prices.items() if not isinstance(each, Quote)}

    def repeat_quotes(self) -> None:
        self.prices |= {(symbol, Quote): quote for symbol, quote in self.quotes.items()}
