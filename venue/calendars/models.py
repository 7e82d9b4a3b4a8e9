from django.core.exceptions import ValidationError
from django.db import models

from venue.calendars.rules import TSX_HOURS, Calendar, Hours
from venue.instruments.rules import CalendarName
from venue.records import VenueSettings, choices


class CalendarDay(models.Model):
    """G3: a day that staff have added, shortened or closed."""

    reference = True

    calendar = models.CharField(max_length=5, choices=choices(CalendarName))
    day = models.DateField()
    opens = models.TimeField(
        null=True, blank=True, help_text="Local time. Leave both empty to close the day."
    )
    closes = models.TimeField(null=True, blank=True)
    reason = models.CharField(max_length=200)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["calendar", "day"], name="one_entry_per_day")]

    def __str__(self) -> str:
        return f"{self.calendar} {self.day}"

    def clean(self) -> None:
        if (self.opens is None) != (self.closes is None):
            raise ValidationError("Give both times, or neither.")
        if self.hours and self.hours[0] >= self.hours[1]:
            raise ValidationError({"closes": "The close must come after the open."})

    @property
    def hours(self) -> Hours | None:
        return None if self.opens is None or self.closes is None else (self.opens, self.closes)


def calendars() -> dict[CalendarName, Calendar]:
    settings, days = VenueSettings.current(), list(CalendarDay.objects.all())
    usual = {
        CalendarName.TSX: TSX_HOURS,
        CalendarName.SIFMA: (settings.fixed_income_opens, settings.fixed_income_closes),
    }
    return {
        name: Calendar(name, hours, {entry.day: entry.hours for entry in days if entry.calendar == name})
        for name, hours in usual.items()
    }
