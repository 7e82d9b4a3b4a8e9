"""S4: a member that keeps fading is suspended from that mechanism for the day."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from enum import StrEnum

from django.core.validators import MaxValueValidator, MinValueValidator
from django.db import models
from django.utils.timezone import localdate

from venue.calendars.rules import local_midnight
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import Member
from venue.membership.commands import tell_member
from venue.records import Settings, choices
from venue.refusals import Forbidden


class Mechanism(StrEnum):
    IOI = "ioi"
    CONDITIONAL = "conditional"


NAMES = {Mechanism.IOI: "IOIs", Mechanism.CONDITIONAL: "conditionals"}


class FadeSettings(Settings):
    fades = models.IntegerField(
        default=3,
        validators=[MinValueValidator(1)],
        help_text="S4: so many in a day, in one mechanism, suspend.",
    )
    percent = models.IntegerField(
        default=50,
        validators=[MinValueValidator(1), MaxValueValidator(100)],
        help_text="If they are at least this share of the times that it was asked.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "suspension thresholds"


class Fade(models.Model):
    instrument = models.ForeignKey(Instrument, models.PROTECT, related_name="+", db_index=False)
    member = models.ForeignKey(Member, models.PROTECT, related_name="+", db_index=False)
    mechanism = models.CharField(max_length=12, choices=choices(Mechanism))
    subject = models.CharField(max_length=20, help_text="The IOI's id, or the conditional's.")
    how = models.CharField(max_length=20)
    at = models.DateTimeField()

    class Meta:
        indexes = [models.Index(fields=["member", "at"], name="fades_by_member")]

    def __str__(self) -> str:
        return f"{self.member} faded on {self.subject}"


class Suspension(models.Model):
    """Compliance lifts one by deleting it."""

    reference = True

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    mechanism = models.CharField(max_length=12, choices=choices(Mechanism))
    day = models.DateField(db_index=True)
    detail = models.CharField(max_length=200, help_text="As the member was told it.")

    def __str__(self) -> str:
        return f"{self.member}'s {NAMES[Mechanism(self.mechanism)]} on {self.day}"


@dataclass(frozen=True)
class Suspended:
    suspension: Suspension
    evidence: list[str]


def _suspended_on(day: date) -> dict[tuple[int, str], str]:
    return {(each.member_id, each.mechanism): each.detail for each in Suspension.objects.filter(day=day)}


def check(tx: Transaction, member: int, mechanism: str) -> None:
    if detail := tx.read(_suspended_on, localdate(tx.now)).get((member, mechanism)):
        raise Forbidden("suspended", detail, rule="S4")


def record(
    tx: Transaction,
    instrument: Instrument,
    member: int,
    mechanism: Mechanism,
    faded: Mapping[str, str],
    *,
    honoured: int,
) -> None:
    """`faded` says how, by each subject's id. `honoured` is how often the member has firmed up today."""
    who = {"member_id": member, "mechanism": mechanism.value}
    earlier = Fade.objects.filter(**who, at__gte=local_midnight(tx.now)).order_by("pk")
    today = [*earlier.values_list("subject", flat=True), *faded]
    tx.save_all(
        [Fade(instrument=instrument, at=tx.now, subject=uid, how=how, **who) for uid, how in faded.items()]
    )
    limits, day, asked = tx.read(FadeSettings.current), localdate(tx.now), len(today) + honoured
    too_many = len(today) >= limits.fades and 100 * len(today) >= limits.percent * asked
    if too_many and (member, mechanism) not in tx.read(_suspended_on, day):
        detail = (
            f"Your firm is suspended from {NAMES[mechanism]} for the rest of the day:"
            f" it faded {len(today)} times, and firmed up {honoured}."
        )
        suspension = tx.save(Suspension(day=day, detail=detail, **who))
        told = {"mechanism": mechanism.value, "day": day.isoformat(), "detail": detail}
        tell_member(tx, suspension.member, "member.suspended", told)
        tx.publish(Suspended(suspension, today))
