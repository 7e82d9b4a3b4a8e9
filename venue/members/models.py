from typing import Any, ClassVar

from django.contrib.auth.base_user import AbstractBaseUser, BaseUserManager
from django.contrib.postgres.fields import ArrayField
from django.core.exceptions import ValidationError
from django.core.validators import RegexValidator
from django.db import models
from django.db.models import Q

from venue.database.remembered import Table
from venue.members.rules import MEMBER_ROLES, SCOPES, MemberKind, Role, Scope
from venue.records import choices

short_name = RegexValidator(
    r"\A[a-z0-9][a-z0-9._-]*\Z", "Use lower-case letters, digits, full stops, hyphens and underscores."
)


class Member(models.Model):
    reference = True

    name = models.CharField(max_length=40, unique=True, validators=[short_name])
    legal_name = models.CharField(max_length=120, blank=True)
    kind = models.CharField(max_length=12, choices=choices(MemberKind))
    broker_number = models.CharField(
        max_length=3,
        blank=True,
        validators=[RegexValidator(r"\A(?!00[01])[0-9]{3}\Z", "Use three digits, from 002 to 999.")],
        help_text="Dealers only. 001 stands for an anonymous side.",
    )
    opted_in = models.BooleanField(default=False, help_text="B1, E1: to targeted invitations.")
    one_way_consent = models.BooleanField(
        "one-way consent", default=False, help_text="E11, M3: to one-way TIs, and to the desk's orders."
    )
    sends_iois = models.BooleanField("sends IOIs", default=False, help_text="D1: an onboarded dealer.")
    requires_second_factor = models.BooleanField(default=False, help_text="Of each of its users.")

    # Each of these changes only by its own command.
    qualifying = models.BooleanField(default=False, editable=False, help_text="E1: by its figures.")
    qualification_ended = models.BooleanField(default=False, editable=False, help_text="E1: by compliance.")
    two_way_ended = models.BooleanField("two-way access ended", default=False, editable=False)
    stopped = models.BooleanField("kill switch on", default=False, editable=False)
    stopped_by_staff = models.BooleanField(default=False, editable=False)

    class Meta:
        ordering = ["name"]
        constraints = [
            models.UniqueConstraint(
                fields=["broker_number"],
                condition=~Q(broker_number=""),
                name="one_dealer_per_broker_number",
                violation_error_message="Another dealer has that broker number.",
            )
        ]

    def __str__(self) -> str:
        return self.name

    def clean(self) -> None:
        if (self.kind == MemberKind.DEALER) != bool(self.broker_number):
            raise ValidationError(
                {"broker_number": "A dealer has a broker number, and an institution has none."}
            )

    @property
    def qualifies(self) -> bool:
        """E1: opted in, with the figures to qualify, and not barred by compliance."""
        return self.opted_in and self.qualifying and not self.qualification_ended

    @property
    def sends_two_way(self) -> bool:
        return self.qualifies and not self.two_way_ended

    def carrier(self) -> "Member | None":
        """G1: the dealer under whose broker number this institution's orders go."""
        return Member.objects.filter(clients__client=self, clients__carries_orders=True).first()


class Users(Table["User"], BaseUserManager["User"]):
    def get_queryset(self) -> models.QuerySet["User"]:
        return super().get_queryset().select_related("member")


class User(AbstractBaseUser):
    reference = True

    username = models.CharField("user name", max_length=40, unique=True, validators=[short_name])
    role = models.CharField(max_length=12, choices=choices(Role))
    member = models.ForeignKey(Member, models.PROTECT, null=True, blank=True, related_name="users")
    is_active = models.BooleanField("active", default=True)
    cancel_on_disconnect = models.BooleanField(default=False)
    identity = models.CharField(
        max_length=200, blank=True, help_text="For single sign-on: usually their email address at the firm."
    )
    disabled_by_firm = models.BooleanField(
        default=False, editable=False
    )  # So its supervisor may enable them.

    objects: ClassVar[Users] = Users()

    USERNAME_FIELD = "username"

    class Meta:
        ordering = ["username"]

    def clean(self) -> None:
        if self.role and (self.role in MEMBER_ROLES) != (self.member_id is not None):
            raise ValidationError("Traders and supervisors belong to a member; the venue's own users do not.")
        colleagues = User.objects.filter(member=self.member_id).exclude(pk=self.pk)
        if self.identity and colleagues.filter(identity__iexact=self.identity).exists():
            raise ValidationError("Another user of this firm has that identity.")

    @property
    def scopes(self) -> tuple[Scope, ...]:
        return SCOPES[self.role]

    @property
    def at_institution(self) -> bool:
        return self.member is not None and self.member.kind == MemberKind.INSTITUTION

    @property
    def stopped(self) -> bool:
        """G9: their firm's kill switch is on."""
        return self.member is not None and self.member.stopped

    @property
    def supervises(self) -> bool:
        return self.role == Role.SUPERVISOR

    def sees(self, owner: str) -> Q:
        """G1: a filter for the rows, owned through `owner`, that this user may read."""
        if self.supervises:
            return Q(**{f"{owner}__member": self.member_id})
        return Q(**{owner: self.pk})

    def get_session_auth_hash(self) -> str:
        """A new role ends their sessions, as a new password does: staff's need a second factor."""
        return f"{self.role} {super().get_session_auth_hash()}"

    # Django's admin asks these three. The console is compliance's, whole.

    @property
    def is_staff(self) -> bool:
        return self.is_active and self.role == Role.COMPLIANCE

    def has_perm(self, perm: str, obj: Any = None) -> bool:
        return self.is_staff

    def has_module_perms(self, app_label: str) -> bool:
        return self.is_staff


def user_with_key(pk: int) -> User:
    """For `tx.read`, so that the rows of a long list share their few users."""
    return User.objects.get(pk=pk)


class Sponsorship(models.Model):
    reference = True

    dealer = models.ForeignKey(
        Member, models.PROTECT, related_name="clients", limit_choices_to={"kind": MemberKind.DEALER.value}
    )
    client = models.ForeignKey(
        Member,
        models.PROTECT,
        related_name="sponsors",
        limit_choices_to={"kind": MemberKind.INSTITUTION.value},
    )
    carries_orders = models.BooleanField(
        default=True, help_text="The client's orders go under this dealer's broker number."
    )

    class Meta:
        constraints = [
            models.UniqueConstraint(fields=["dealer", "client"], name="one_sponsorship_per_pair"),
            models.UniqueConstraint(
                fields=["client"],
                condition=Q(carries_orders=True),
                name="one_carrier_per_client",
                violation_error_message="Another dealer already carries this client's orders.",
            ),
        ]

    def __str__(self) -> str:
        return f"{self.dealer} sponsors {self.client}"


class ApiKey(models.Model):
    """A key acts as its user, within its scopes. Only its digest is kept."""

    user = models.ForeignKey(User, models.PROTECT, related_name="keys")
    label = models.CharField(max_length=80, blank=True)
    prefix = models.CharField(max_length=12, editable=False)
    digest = models.CharField(max_length=64, unique=True, editable=False)
    scopes = ArrayField(models.CharField(max_length=12))
    revoked = models.BooleanField(default=False)
    expires_at = models.DateTimeField(null=True, blank=True, help_text="Left empty, it never expires.")
    addresses = ArrayField(
        models.CharField(max_length=50),
        default=list,
        blank=True,
        help_text="It works only from these addresses or networks. Left empty, from anywhere.",
    )

    class Meta:
        verbose_name = "API key"

    def __str__(self) -> str:
        return f"{self.prefix}… for {self.user}"

    @property
    def usable_scopes(self) -> list[Scope]:
        """A key never outranks its user, whose role may have changed since it was issued."""
        return [scope for scope in self.user.scopes if scope in self.scopes]
