"""A screen in the test's own process: the rows that its socket would send, and the tables that they make."""

import json
from collections import defaultdict

from upstairs.blotter.public import PublicRows
from upstairs.blotter.rows import difference, encode, frame
from upstairs.blotter.screen import Screen
from venue.models import User


class OpenScreen:
    def __init__(self, name, view="home", symbol="MAPL"):
        self.name, self.public, self.sent = name, PublicRows(), {}
        self.screen = Screen(self.user, view, symbol)
        self.tables, self.frames = defaultdict(dict), []
        self.look()
        while self.screen.wholly_stale:
            self.look()

    @property
    def user(self):
        return User.objects.get(username=self.name)

    def look(self):
        """Returns the rows of the frame that it is sent."""
        stamp = self.public.stamp
        self.public.tick()
        self.screen.facts_stale = stamp != self.public.stamp
        private = encode(self.screen.news(self.user))
        topics = self.public.read(sorted(self.screen.topics()[0]))
        before, self.sent = self.sent, {key: row for rows in topics.values() for key, row in rows.items()}
        rows = json.loads(frame(difference(before, self.sent) | private))["rows"]
        for table, name, row in rows:
            if row is None:
                del self.tables[table][name]
            else:
                self.tables[table][name] = row
        self.frames += [rows] if rows else []
        return rows

    @property
    def shown(self):
        return {name: rows for name, rows in self.tables.items() if rows}
