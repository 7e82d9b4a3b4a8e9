"""One screen's private rows: what it has been sent, and so what is news to it.

An event says only which rows to read again. They are read through each party's view, as a new page's are.
"""

from collections.abc import Callable, Collection
from datetime import datetime, timedelta
from typing import Any

from django.db.models import Q
from django.template.loader import render_to_string

from upstairs.blotter import messages
from upstairs.blotter.book_panels import MOST_ORDERS, BookPanels
from upstairs.blotter.firm_panels import FirmPanels
from upstairs.blotter.indication_rows import MOST_INDICATIONS
from upstairs.blotter.panels import MOST_FILLS, Panels
from upstairs.blotter.public import HOURS, TAPE, Topic
from upstairs.blotter.rail import Group
from upstairs.blotter.rows import Row, Rows
from venue.calendars.rules import local_midnight
from venue.core import storage
from venue.core.reference import Reader
from venue.events.models import EventCounter
from venue.events.visible import events_after
from venue.members.models import User

FIRST_ROWS = 60  # A long list's first rows go ahead of the rest, so that the page is soon of use.
MOST_EVENTS = 500  # After more than this, it is as quick to read everything.
SHOWN_IN = {"iois": ("iois",), "firm": ("standing", "controls", "keys")}  # Panels that only one view has.
# The cards that each subject's events can bring. One whose subject is not listed may change any card.
MAKE_CARDS_IN: dict[str, list[Group]] = {
    **{subject: [] for subject in ("order", "trade", "indication")},
    **{subject: [Group.NEGOTIATIONS] for subject in ("match", "invitation", "targeted_invitation")},
    "ioi": [Group.IOIS],
}


class Screen:
    def __init__(self, user: User, view: str = "", symbol: str = "") -> None:
        self.user, self.view, self.symbol = user, view, symbol
        self.tables: dict[str, Rows] = {}
        self.heard: dict[int, int] = {}  # The last event of each user whose rows it shows.
        self.next_look: datetime | None = None  # When a row changes by the clock alone.
        self.midnight: datetime | None = None
        self.wholly_stale = True
        self.facts_stale = False
        self._changes: dict[str, dict[str, Row | None]] = {}

    @property
    def alerts_only(self) -> bool:
        return self.view == "alerts"

    def topics(self) -> tuple[set[Topic], set[Topic]]:
        """The public rows that go with these; and of those, the ones that must be prompt."""
        closely = {Topic("price", row["symbol"]) for row in self.tables["rail"].values()}
        closely |= {Topic(kind, self.symbol) for kind in ("price", "depth") if self.symbol}
        symbols = {row.get("symbol") for rows in self.tables.values() for row in rows.values()}
        listed = {Topic("price", symbol) for symbol in symbols if symbol}
        return {HOURS, *([] if self.alerts_only else [TAPE]), *closely, *listed}, closely

    def news(self, user: User) -> dict[str, dict[str, Row | None]]:
        """The rows that have changed since it was last asked. `user` is its own, read afresh."""
        self.user = user
        self.now, self.running = storage.read_clock()
        self.panels, self.books = Panels(user, self.now), BookPanels(self.now, Reader())
        everything, self.wholly_stale = self.wholly_stale, False
        facts, self.facts_stale = self.facts_stale, False
        try:
            everything |= local_midnight(self.now) != self.midnight
            everything |= facts and self._others() != self.heard.keys() - {user.pk}
            if everything or not self._follow_events(facts):
                self._read_everything()
        except Exception:
            self.wholly_stale = True
            raise
        self._set_next_look()
        changes, self._changes = self._changes, {}
        return changes

    def _others(self) -> set[int]:
        """G1, G12: the users some of whose rows a supervisor sees. Their events are never sent."""
        if not self.user.supervises or self.alerts_only:
            return set()
        firm = self.user.member_id
        users = User.objects.filter(Q(member=firm) | Q(member__sponsors__dealer=firm))
        return set(users.values_list("pk", flat=True)) - {self.user.pk}

    def _counters(self, users: Collection[int]) -> dict[int, int]:
        counted = EventCounter.objects.filter(user__in=users).values_list("user", "last")
        return dict.fromkeys(users, 0) | dict(counted)

    def _read_everything(self) -> None:
        """The counters are read first, so that an event which comes meanwhile is not missed."""
        first, self.midnight = self.midnight is None, local_midnight(self.now)
        self.heard = self._counters({self.user.pk, *self._others()})
        self._replace("rail", self.panels.rail())
        self._replace("messages", messages.todays(self.user, self.now))
        if not self.alerts_only:
            indications = self.panels.indications(most=FIRST_ROWS if first else MOST_INDICATIONS)
            self.wholly_stale |= first and len(indications) == FIRST_ROWS
            self._replace("indications", indications)
            self._replace("orders", self.books.orders(self.user))
            self._replace("fills", self.panels.fills())
        self._replace("loading", {"indications": {}} if first and self.wholly_stale else {})
        self._read_facts()

    def _read_facts(self) -> None:
        self._replace("status", self.panels.status())
        self._replace("prices", {} if self.alerts_only else self.panels.prices())
        self._read_panels()

    def _read_panels(self) -> None:
        firm = FirmPanels(self.user, self.now)
        drawn = {
            name: render_to_string(
                f"blotter/panels/{name}.html", {name: getattr(firm, name)(), "user": self.user}
            )
            for name in SHOWN_IN.get(self.view, ())
        }
        self._replace("panels", {name: {"html": html} for name, html in drawn.items()})

    def _follow_events(self, facts: bool) -> bool:
        """Returns whether that was enough."""
        own, events = self.user.pk, []
        latest = self._counters(self.heard) if len(self.heard) > 1 else {}
        for pk in [own, *(pk for pk in latest if pk != own and latest[pk] > self.heard[pk])]:
            fresh = events_after(User(pk=pk), self.heard[pk], most=MOST_EVENTS)
            if len(fresh) == MOST_EVENTS:
                return False
            self.heard[pk] = fresh[-1]["seq"] if fresh else self.heard[pk]
            events += fresh
            if pk == own:
                self._add("messages", messages.of_events(fresh), most=messages.MOST_MESSAGES)
                self._reread_cards(self._stale_groups(fresh))
        if not self.alerts_only:
            self._follow_rows(events)
        if facts or any(event["type"].startswith("member.") for event in events):
            self._read_facts()
        elif events and self.view in SHOWN_IN:
            self._read_panels()
        return True

    def _stale_groups(self, events: list[Row]) -> set[Group]:
        symbols, cards = {event["data"].get("symbol") for event in events}, self.tables["rail"].values()
        stale = {Group.of(card) for card in cards if card["symbol"] in symbols or self._has_just_ended(card)}
        for event in events:
            if (subject := event["type"].partition(".")[0]) not in MAKE_CARDS_IN:
                return set(Group)
            stale.update(MAKE_CARDS_IN[subject], [Group.FIRM_UPS] if event["data"].get("firm_up_by") else [])
        return stale

    def _has_just_ended(self, card: Row) -> bool:
        return bool(self.next_look and (end := _end_of(card)) and self.next_look <= end <= self.now)

    def _reread_cards(self, groups: set[Group]) -> None:
        fresh = self.panels.rail(groups) if groups else {}
        theirs = [name for name, card in self.tables["rail"].items() if Group.of(card) in groups]
        self._apply("rail", fresh, [name for name in theirs if name not in fresh])

    def _follow_rows(self, events: list[Row]) -> None:
        def named(field: str, *types: str) -> set[str]:
            return {event["data"][field] for event in events if event["type"].startswith(types)}

        if symbols := named("symbol", "indication.", "match.", "targeted_invitation.", "invitation.", "ioi."):
            self._reread("indications", self.panels.indications, "symbol", symbols, most=MOST_INDICATIONS)
        if ids := named("id", "order."):
            self._reread(
                "orders", lambda *ids: self.books.orders(self.user, *ids), "id", ids, most=MOST_ORDERS
            )
        if named("id", "trade.busted", "trade.corrected"):
            self._replace("fills", self.panels.fills())
        elif ids := named("id", "trade."):
            self._add("fills", self.panels.fills(ids), most=MOST_FILLS)

    def _reread(self, table: str, read: Callable[..., Rows], field: str, values: set[str], most: int) -> None:
        """A table that is full is read whole, since a row that goes makes room for another."""
        rows = self.tables[table]
        if len(rows) < most:
            fresh = read(values)
            self._apply(
                table,
                fresh,
                [name for name, row in rows.items() if row[field] in values and name not in fresh],
            )
            if len(rows) <= most:
                return
        self._replace(table, read())

    def _add(self, table: str, fresh: Rows, most: int) -> None:
        self._apply(table, fresh, [])
        self._apply(table, {}, list(self.tables[table])[:-most])

    def _replace(self, table: str, fresh: Rows) -> None:
        self._apply(table, fresh, [name for name in self.tables.get(table, ()) if name not in fresh])

    def _apply(self, table: str, fresh: Rows, gone: list[str]) -> None:
        rows = self.tables.setdefault(table, {})
        changed: dict[str, Any] = {name: row for name, row in fresh.items() if rows.get(name) != row}
        rows.update(changed)
        for name in gone:
            del rows[name]
        if changed or gone:
            self._changes.setdefault(table, {}).update(changed | dict.fromkeys(gone))

    def _set_next_look(self) -> None:
        """No event tells of midnight, nor that a card's time on the screen is over."""
        times = filter(None, map(_end_of, self.tables.get("rail", {}).values()))
        self.next_look = min(
            [
                local_midnight(local_midnight(self.now) + timedelta(hours=26)),
                *(at for at in times if at > self.now),
            ]
        )


def _end_of(card: Row) -> datetime | None:
    """When its time on the screen is over, if no event will say so."""
    end = card["due"] if card["card"] == "more_time" else card["hides_at"]
    return datetime.fromisoformat(end) if end else None
