"""G13: protective settings. Each refuses, delays or hides something that an earlier release allowed.

To add one, add a field that defaults to False: an upgraded venue then keeps working as it did, and a new real
venue, the demo and `sandbox --strict` turn it on with all the others.
"""

from django.db import models

from venue.records import Settings


class Protections(Settings):
    hold_surprising_rows = models.BooleanField(
        "hold surprising rows of a file",
        default=False,
        help_text="A row that moves a price far, or makes a size much larger, waits until it is confirmed.",
    )
    cap_bond_prints = models.BooleanField(
        "cap the size of a bond block on the tape",
        default=False,
        help_text="Y6: a trade over the cap in the tape settings prints as the cap.",
    )
    end_idle_sessions = models.BooleanField(
        "sign out a browser that has had no page open for a while",
        default=False,
        help_text="After 30 minutes, or UPSTAIRS_IDLE_MINUTES. An open blotter is never idle.",
    )
    passwords_by_link = models.BooleanField(
        "let only its user choose a password",
        default=False,
        help_text="The console offers one-time links, and no field in which to type somebody's password.",
    )

    class Meta:
        verbose_name = verbose_name_plural = "protective settings"

    @classmethod
    def switches(cls) -> list["models.BooleanField[bool, bool]"]:
        return [field for field in cls._meta.fields if isinstance(field, models.BooleanField)]

    @classmethod
    def all_on(cls) -> "Protections":
        return cls(pk=1, **{field.name: True for field in cls.switches()})

    @property
    def off(self) -> list[str]:
        return [str(field.verbose_name) for field in self.switches() if not getattr(self, field.name)]
