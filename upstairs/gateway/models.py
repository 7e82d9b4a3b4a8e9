"""What the gateway remembers. None of it is trading, so none of it is in the journal."""

from decimal import Decimal

from django.db import models

from venue.members.models import User


class GatewayRecord(models.Model):
    """The gateway's tables were made by the `invitations` app, whose label and migrations they keep."""

    journalled = False

    class Meta:
        abstract = True
        app_label = "invitations"


class FixSession(GatewayRecord):
    """One to a user. It outlives connections, and days."""

    user = models.OneToOneField(User, models.PROTECT, primary_key=True, related_name="+")
    next_in = models.BigIntegerField(default=1)
    next_out = models.BigIntegerField(default=1)
    reported = models.BigIntegerField(help_text="The last of the user's events that has become messages.")
    copied = models.JSONField(null=True, help_text="Likewise for a drop copy, by each trader's key.")
    connection = models.BigIntegerField(null=True, help_text="The only one that may write here.")
    version = models.CharField(max_length=8, default="FIX.4.4", help_text="That of its stored messages.")

    class Meta(GatewayRecord.Meta):
        verbose_name = "FIX session"

    def __str__(self) -> str:
        return str(self.user)


class FixMessage(GatewayRecord):
    """An application message that we sent, kept for a resend until the numbers are reset."""

    session = models.ForeignKey(FixSession, models.CASCADE, related_name="messages", db_index=False)
    seq = models.BigIntegerField()
    kind = models.CharField(max_length=2)
    at = models.DateTimeField()
    body = models.JSONField()

    class Meta(GatewayRecord.Meta):
        constraints = [models.UniqueConstraint(fields=["session", "seq"], name="one_fix_message_per_seq")]

    def __str__(self) -> str:
        return f"{self.kind} #{self.seq}"


class FixRequest(GatewayRecord):
    """One use of an id by the client. FIX gives an order a new one with each change."""

    session = models.ForeignKey(FixSession, models.CASCADE, related_name="requests", db_index=False)
    client_id = models.CharField(max_length=64)
    subject = models.CharField(max_length=20, blank=True, help_text="What it names. Empty if it was refused.")
    fingerprint = models.CharField(
        max_length=64, blank=True, help_text="G11, where the API keeps no receipt."
    )
    at = models.DateTimeField(null=True, help_text="By the venue's clock. Null if 0.2.0 stored it.")
    content = models.CharField(max_length=64, blank=True, help_text="A digest, by which a resend is known.")
    dated_id = models.CharField(
        max_length=64,
        blank=True,
        help_text="The API's `client_id`, if the id had been used on an earlier day.",
    )

    class Meta(GatewayRecord.Meta):
        constraints = [
            models.UniqueConstraint(
                fields=["session", "client_id", "dated_id"], name="one_fix_request_per_id_and_day"
            )
        ]
        indexes = [
            models.Index(
                fields=["session", "dated_id"],
                condition=~models.Q(dated_id=""),
                name="fix_requests_by_dated_id",
            )
        ]

    def __str__(self) -> str:
        return self.client_id


class FixOrderState(GatewayRecord):
    """An order, an indication or a dealer's IOI, as far as its session has been told of it."""

    session = models.ForeignKey(FixSession, models.CASCADE, related_name="order_states", db_index=False)
    uid = models.CharField(max_length=20)
    thing = models.CharField(max_length=10, help_text="As its events name it.")
    client_id = models.CharField(max_length=64, blank=True, help_text="Its latest.")
    view = models.JSONField()
    leaves = models.BigIntegerField()
    executed = models.BigIntegerField(default=0, help_text="After any busts and corrections.")
    value = models.DecimalField(max_digits=32, decimal_places=9, default=Decimal(0))
    waiting = models.JSONField(
        default=list, help_text="L14: requests that have had no final answer, in order."
    )
    route = models.JSONField(
        default=dict, help_text="The header tags that take its reports back through a hub."
    )

    class Meta(GatewayRecord.Meta):
        db_table = "invitations_fixticket"
        constraints = [models.UniqueConstraint(fields=["session", "uid"], name="one_ticket_per_subject")]

    def __str__(self) -> str:
        return f"{self.thing} {self.uid}"


class FixLogEntry(GatewayRecord):
    """A message as it came or went, for staff to read. It never holds a key."""

    session = models.ForeignKey(FixSession, models.CASCADE, related_name="log", db_index=False)
    at = models.DateTimeField()
    incoming = models.BooleanField()
    name = models.CharField(max_length=40, help_text="Of its MsgType.")
    text = models.TextField()

    class Meta(GatewayRecord.Meta):
        verbose_name = "FIX message"
        indexes = [models.Index(fields=["session", "id"], name="fix_log_by_session")]

    def __str__(self) -> str:
        return self.name


class FixDroppedLogon(GatewayRecord):
    """Why a connection got no session. Tries that fail alike share a row."""

    address = models.CharField(max_length=64)
    sender = models.CharField("SenderCompID", max_length=64, blank=True, help_text="As it was claimed.")
    why = models.CharField(max_length=300)
    tries = models.BigIntegerField(default=1)
    last_at = models.DateTimeField()

    class Meta(GatewayRecord.Meta):
        verbose_name = "FIX logon that was dropped"
        verbose_name_plural = "FIX logons dropped"

    def __str__(self) -> str:
        return f"{self.sender} from {self.address}"
