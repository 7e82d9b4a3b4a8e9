"""G21: rows that change something so much that a person should look first."""

import re
from collections.abc import Mapping
from typing import Any, Literal

from venue.files.report import Report, Surprise
from venue.files.table import Row
from venue.protections import Protections
from venue.refusals import Invalid

MANY_TIMES = 10  # A size that changes by this factor more likely has a digit too many or too few.
CONFIRM_HELP = "The lines of the held rows to take, such as 3,7; or all."

Values = Mapping[str, Any]


class Review:
    """Decides which surprising rows are taken, and reports them all."""

    def __init__(self, report: Report, confirm: str | None) -> None:
        confirm = (confirm or "").replace(" ", "").lower()
        if not re.fullmatch(r"all|([0-9]{1,7}(,[0-9]{1,7})*)?", confirm):
            raise Invalid("invalid", "confirm: Give line numbers, such as 3,7; or all.", field="confirm")
        self.report, self.holds = report, Protections.current().hold_surprising_rows
        self._all, self._lines = confirm == "all", set(map(int, re.findall("[0-9]+", confirm)))

    def confirms(self, line: int) -> bool:
        return self._all or line in self._lines

    def admits(self, row: Row, symbol: str, was: Values, now: Values, reason: str) -> bool:
        """A row that is held is also among those skipped, where any program will look for it."""
        taken = not self.holds or self.confirms(row.line)
        self.report.surprises.append(
            Surprise(row.line, symbol, "taken" if taken else "held", was, now, reason)
        )
        if not taken:
            row.table.skip(row, f"{reason} It is held until this line is confirmed.")
        return taken

    def turn_away(
        self, row: Row, symbol: str, was: Values, now: Values, reason: str, *, confirmable: bool
    ) -> None:
        """For a row that contradicts its instrument, which is not taken whatever the settings are."""
        outcome: Literal["held", "skipped"] = "held" if confirmable else "skipped"
        self.report.surprises.append(Surprise(row.line, symbol, outcome, was, now, reason))
