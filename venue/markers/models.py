from django.db import models
from django.db.models import Q

from venue.markers import rules
from venue.members.models import Member, User


class Marked(models.Model):
    markers = models.JSONField(default=dict, db_default={}, blank=True, help_text="R1: those that are set.")

    class Meta:
        abstract = True

    @property
    def every_marker(self) -> rules.Markers:
        return rules.spelt_out(self.markers)


class MarkerDefaults(Marked):
    """R2: a member's, or with a user that user's own."""

    reference = True

    member = models.ForeignKey(Member, models.PROTECT, related_name="+")
    user = models.OneToOneField(User, models.PROTECT, null=True, blank=True, related_name="+")

    class Meta:
        verbose_name = verbose_name_plural = "marker defaults"
        constraints = [
            models.UniqueConstraint(fields=["member"], condition=Q(user=None), name="one_default_per_member")
        ]

    def __str__(self) -> str:
        return f"{self.user or self.member}'s markers"

    @classmethod
    def of(cls, member: Member, user: User | None = None) -> "MarkerDefaults":
        return cls.objects.filter(member=member, user=user).first() or cls(member=member, user=user)
