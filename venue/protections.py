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
    require_markers = models.BooleanField(
        "require a client's LEI or account",
        default=False,
        help_text="R2: a client's order, proposal or firm-up in an equity is refused without one.",
    )
    require_clearing_broker = models.BooleanField(
        "require a clearing broker",
        default=False,
        help_text="R3: an institution trades only with a sponsor, whose limits then bind all that it clears.",
    )
    dark_price_improvement = models.BooleanField(
        "give small orders a better price from dark ones",
        default=False,
        help_text="R6: UMIR 6.6, in the lit book, the mid pool, negotiation and IOIs.",
    )
    fair_prices = models.BooleanField(
        "keep a member's own quotes out of its prices",
        default=False,
        help_text="S1, S2: in the mid, in odd lots, and in the cross's collar and imbalance.",
    )
    firm_is_firm = models.BooleanField(
        "count every fade, and suspend for fading",
        default=False,
        help_text="S3 to S5: also refuses a last look, and Long Life for less than its second.",
    )
    real_commitments = models.BooleanField(
        "make information cost a real commitment",
        default=False,
        help_text="S7, S8: floors are valued at a price that can trade, and blocks have a default minimum.",
    )
    limit_probing = models.BooleanField(
        "limit what changing an indication can learn",
        default=False,
        help_text="S9, S10: a budget of changes, coarse steps, and an end to matches that lead nowhere.",
    )
    even_timing = models.BooleanField(
        "keep delivery and long batches out of others' time",
        default=False,
        help_text="S6, S11: a batch commits in parts, and IOIs and TIs are delivered after their request.",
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
