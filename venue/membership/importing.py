"""G1: adds and updates members, sponsors and users from a file: all of its readable rows, or nothing."""

import hashlib
import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from django.contrib.auth.hashers import UNUSABLE_PASSWORD_PREFIX

from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.files import cells
from venue.files.cells import BadCell
from venue.files.headers import Column
from venue.files.mappings import Mappings
from venue.files.progress import Progress
from venue.files.report import Report
from venue.files.table import Row, Table
from venue.markers.commands import save_defaults
from venue.markers.fields import read_lei
from venue.markers.models import MarkerDefaults
from venue.members.models import Member, Sponsorship, User, short_name
from venue.members.rules import MemberKind, Role
from venue.membership.commands import MemberChanged, tell_member
from venue.membership.visible import MemberView
from venue.refusals import Invalid, quoted

KEYS = {"member": Column(["member", "member name", "short name", "firm", "firm name", "participant"])}
COLUMNS = {
    "legal_name": Column(["legal name", "legal entity", "company", "company name"]),
    "kind": Column(["kind", "member kind", "member type", "firm type", "type", "category"]),
    "broker_number": Column(["broker number", "broker"]),
    "sponsors": Column(["sponsors", "sponsor", "sponsoring dealer", "sponsored by"]),
    "lei": Column(["lei", "legal entity identifier"], title="LEI", exactly=True),
    "opted_in": Column(["opted in", "opt in"]),
    "one_way_consent": Column(["one way consent", "one way"], title="One-way consent"),
    "sends_iois": Column(["sends iois", "sends io is", "iois"], title="Sends IOIs"),
    "user": Column(["user", "user name", "username", "login", "trader", "trader name"]),
    "role": Column(["role", "user role"]),
    "active": Column(["active", "enabled"]),
}

_KINDS = {
    **dict.fromkeys(["institution", "institutional", "buy side", "buyside"], MemberKind.INSTITUTION),
    **dict.fromkeys(["dealer", "broker", "broker dealer", "sell side", "sellside"], MemberKind.DEALER),
}
_ROLES = {"trader": Role.TRADER, "supervisor": Role.SUPERVISOR}
_FLAGS = ("opted_in", "one_way_consent", "sends_iois")


def import_members(
    actor: User | None,
    content: bytes,
    *,
    kind: str | None = None,
    dry_run: bool = False,
    progress: Progress | None = None,
    **reading: Any,
) -> Report:
    report = Report(dry_run, progress=progress or Progress())
    with report.explaining():
        table = Table(content, COLUMNS, report, keys=KEYS, mappings=Mappings("members"), **reading)
        entries = list(table.each(_read))
        # A sponsor may be listed below its clients.
        sponsors = {name for _, entry in entries for name in entry.sponsors}
        entries.sort(key=lambda read: read[1].member not in sponsors)
        plan = _Plan(table, entries, kind)
        if plan.changes and not dry_run:
            request = {"sha256": hashlib.sha256(content).hexdigest()}
            # Planned again under the lock, since staff may have changed a member meanwhile.
            plan = run(
                "members.import", actor, [], lambda tx: _Plan(table, entries, kind).apply(tx), request=request
            )
    for row, reason in plan.skipped:
        table.skip(row, reason)
    for line, values, before in plan.taken:
        report.took(line, values, before)
    table.remember_columns()
    return report


@dataclass(frozen=True)
class _Entry:
    """One row: a member, and perhaps one of its users. What it leaves out stays as it is."""

    member: str
    fields: dict[str, Any]
    sponsors: list[str]
    user: str | None
    user_fields: dict[str, Any]
    lei: str | None


def _read(row: Row) -> _Entry:
    member, user = row.read("member", _name), row.read("user", _name)
    if member is None:  # Never the one above it: a user at the wrong firm would see that firm's business.
        raise BadCell("It names no member.")
    fields = {
        "legal_name": row.read("legal_name", _legal_name),
        "kind": row.read("kind", _one_of(_KINDS, "an institution nor a dealer")),
        "broker_number": row.read("broker_number", cells.broker_number),
        **{name: row.read(name, cells.flag) for name in _FLAGS},
    }
    user_fields = {
        "role": row.read("role", _one_of(_ROLES, "a trader nor a supervisor")),
        "is_active": row.read("active", cells.flag),
    }
    if user is None and _given(user_fields):
        raise BadCell("It has a role or an active mark, but no user.")
    sponsors = row.read("sponsors", lambda text: [_name(name) for name in re.findall(r"[^,;|/\s]+", text)])
    named = list(dict.fromkeys(sponsors or []))
    return _Entry(member, _given(fields), named, user, _given(user_fields), row.read("lei", read_lei))


def _given(fields: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in fields.items() if value is not None}


def _name(text: str) -> str:
    if len(text) > 40 or not short_name.regex.match(text.lower()):  # type: ignore[union-attr]
        raise BadCell("is not a short name: at most 40 letters, digits, full stops, hyphens and underscores")
    return text.lower()


def _legal_name(text: str) -> str:
    if len(text) > 120:
        raise BadCell("has more than 120 characters")
    return str(text)


def _one_of(known: Mapping[str, MemberKind | Role], choices: str) -> Callable[[str], str]:
    def read(text: str) -> str:
        if cells.keyword(text) not in known:
            raise BadCell(f"is neither {choices}")
        return known[cells.keyword(text)].value

    return read


class _Plan:
    """The members and users as the file would leave them, in memory. A row is taken whole, or not at all."""

    def __init__(self, table: Table, entries: list[tuple[Row, _Entry]], kind: str | None) -> None:
        self.table, self.kind = table, kind
        self.members = {member.name: member for member in Member.objects.all()}
        self.users = {user.username: user for user in User.objects.all()}
        self.brokers = {member.broker_number: name for name, member in self.members.items()}
        self.sponsors: dict[str, list[str]] = defaultdict(list)  # The one that carries its orders first.
        self.carried: set[str] = set()
        pairs = Sponsorship.objects.order_by("-carries_orders", "pk")
        for client, dealer, carries in pairs.values_list("client__name", "dealer__name", "carries_orders"):
            self.sponsors[client].append(dealer)
            self.carried |= {client} if carries else set()
        saved = MarkerDefaults.objects.filter(user=None)
        self.leis = dict(saved.values_list("member__name", "markers__lei"))
        self.new_leis: dict[str, str] = {}
        self.said: dict[tuple[str, str], int] = {}  # The line that first gave a member's field.
        self.user_lines: dict[str, int] = {}
        self.changed: dict[str, Member] = {}
        self.changed_users: list[User] = []
        self.sponsorships: list[Sponsorship] = []
        self.skipped: list[tuple[Row, str]] = []
        self.taken: list[tuple[int, dict[str, Any], dict[str, Any] | None]] = []
        for row, entry in table.report.progress.through("comparing", entries):
            try:
                member = self._checked_member(entry)
                self._take(row.line, entry, member, self._checked_user(entry, member))
            except BadCell as fault:
                self.skipped.append((row, str(fault)))

    @property
    def changes(self) -> bool:
        return bool(self.changed or self.changed_users)

    def apply(self, tx: Transaction) -> "_Plan":
        listed = [member for member in self.changed.values() if member.pk]
        batches: list[list[Any]] = [list(self.changed.values()), self.sponsorships, self.changed_users]
        done, total = 0, sum(map(len, batches))
        for rows in batches:
            for start in range(0, len(rows), 2_000):
                self.table.report.progress.tell("saving", done + start, total)
                tx.save_all(rows[start : start + 2_000])
            done += len(rows)
        for name, lei in self.new_leis.items():
            save_defaults(tx, self.members[name], None, {"lei": lei})
        for member in listed:
            tx.publish(MemberChanged(member))
            tell_member(tx, member, "member.updated", MemberView.of(member))
        return self

    def _checked_member(self, entry: _Entry) -> Member:
        member = self.members.get(entry.member) or Member(name=entry.member, kind=self._kind(entry))
        for name, value in entry.fields.items():
            if (line := self.said.get((member.name, name))) and getattr(member, name) != value:
                raise BadCell(f"Line {line} gives {member} another {self.table.header(name)}.")
        if entry.lei and self.new_leis.get(member.name, entry.lei) != entry.lei:
            raise BadCell(f"An earlier line gives {member} another LEI.")
        if entry.fields.get("kind", member.kind) != member.kind:
            raise BadCell(f"{member} has the kind {member.kind}, and a member's kind never changes.")
        is_dealer = member.kind == MemberKind.DEALER
        number = entry.fields.get("broker_number", member.broker_number)
        if is_dealer != bool(number):
            raise BadCell("A dealer has a broker number, and an institution has none.")
        if number and self.brokers.get(number, member.name) != member.name:
            raise BadCell(f"{self.brokers[number]} has the broker number {number}.")
        if entry.fields.get("sends_iois") and not is_dealer:
            raise BadCell("Only a dealer sends IOIs.")
        if entry.sponsors and is_dealer:
            raise BadCell("Only an institution has a sponsor.")
        for name in entry.sponsors:
            if name not in self.members or self.members[name].kind != MemberKind.DEALER:
                raise BadCell(f"Its sponsor {quoted(name)} is not a dealer, here or in the file.")
        return member

    def _kind(self, entry: _Entry) -> str:
        shown = MemberKind.DEALER.value if "broker_number" in entry.fields else None
        if kind := entry.fields.get("kind") or shown or self.kind:
            return kind
        if "kind" in self.table.positions:
            raise BadCell(f"It does not say whether {entry.member} is an institution or a dealer.")
        detail = (
            f"{entry.member} is new, and the file does not say its kind. Give kind: institution or dealer."
        )
        raise Invalid("kind_needed", detail, rule="G1", field="kind")

    def _checked_user(self, entry: _Entry, member: Member) -> User | None:
        if entry.user is None:
            return None
        if entry.user in self.user_lines:
            raise BadCell(f"Line {self.user_lines[entry.user]} already has the user {entry.user}.")
        user = self.users.get(entry.user)
        if user and (user.member is None or user.member.name != member.name):
            raise BadCell(f"{user} is a user of {user.member or 'the venue'}, and a user never changes firm.")
        return user or User(
            username=entry.user, role=Role.TRADER.value, member=member, password=UNUSABLE_PASSWORD_PREFIX
        )

    def _take(self, line: int, entry: _Entry, member: Member, user: User | None) -> None:
        new_member, new_user = member.name not in self.members, user is not None and user.pk is None
        before, user_before = self._values(member), _user_values(user)
        for name, value in entry.fields.items():
            setattr(member, name, value)
            self.said.setdefault((member.name, name), line)
        self.members[member.name], self.brokers[member.broker_number] = member, member.name
        for name in entry.sponsors:
            self._sponsor(self.members[name], member)
        if entry.lei:
            self.leis[member.name] = self.new_leis[member.name] = entry.lei
        if new_member or self._values(member) != before:
            self.changed[member.name] = member
        if user:
            self.user_lines[user.username] = line
            for name, value in entry.user_fields.items():
                setattr(user, name, value)
            if new_user or _user_values(user) != user_before:
                self.changed_users.append(user)
        values = self._values(member) | _user_values(user)
        self.taken.append((line, values, None if new_member or new_user else before | user_before))

    def _sponsor(self, dealer: Member, client: Member) -> None:
        """A file adds sponsors, and ends none. A client's first carries its orders."""
        names = self.sponsors[client.name]
        if dealer.name not in names:
            carries = client.name not in self.carried
            names.insert(0 if carries else len(names), dealer.name)
            self.carried.add(client.name)
            self.sponsorships.append(Sponsorship(dealer=dealer, client=client, carries_orders=carries))

    def _values(self, member: Member) -> dict[str, Any]:
        return {
            "member": member.name,
            **{name: getattr(member, name) or None for name in ("legal_name", "kind", "broker_number")},
            "sponsors": ", ".join(self.sponsors.get(member.name, [])) or None,
            **{name: getattr(member, name) for name in _FLAGS},
            **({"lei": self.leis.get(member.name)} if "lei" in self.table.positions else {}),
        }


def _user_values(user: User | None) -> dict[str, Any]:
    return {"user": user.username, "role": user.role, "active": user.is_active} if user else {}
