"""What a session has been told of each order, for one database transaction."""

from decimal import Decimal
from typing import Any

from django.db.models import Q, QuerySet

from invitations.iois.models import Ioi
from trading.indications.models import Indication
from trading.orders.models import Order
from upstairs.gateway import client_ids
from upstairs.gateway.models import FixOrderState, FixSession
from upstairs.gateway.routing import Route
from venue.events.models import Event
from venue.members.models import User
from venue.refusals import Missing

# E7: the mid order that a two-way TI makes, as a query and as a test of its view.
FOR_TI = Q(for_ti=True)


def is_for_ti(order: dict[str, Any]) -> bool:
    return order.get("for_ti", bool(order.get("indication")))


def leaves_of(thing: str, view: dict[str, Any]) -> int:
    if thing == "order":
        return view["leaves_quantity"]
    if thing == "indication":
        return view["working_quantity"] if view["status"] == "open" else 0
    return view["quantity"] if view["status"] in ("live", "firming") else 0


def own(user: User, thing: str) -> QuerySet[Any]:
    """The order that a TI or an IOI makes is left out: its fills are reported once, on what made it."""
    if thing == "order":
        return Order.objects.controlled_by(user).exclude(FOR_TI).exclude(book="ioi")
    return (
        Indication.objects.filter(trader=user) if thing == "indication" else Ioi.objects.filter(sender=user)
    )


def is_reported(order: dict[str, Any]) -> bool:
    """As `own`, for an order's view."""
    return order["book"] != "ioi" and not is_for_ti(order)


class OrderStates:
    def __init__(self, state: FixSession, user: User) -> None:
        self.state, self.user = state, user
        self.routes: dict[str, Route] = {}  # By uid, for what this transaction's request has made.
        self._used: dict[str, FixOrderState] = {}

    def identify(self, thing: str, client_id: str | None, uid: str | None) -> str:
        """Our id for what the client calls by any id that it has had. G12: only the user's own is found."""
        mine = own(self.user, thing).order_by("pk").values_list("uid", flat=True)
        if found := (client_id and self._called(thing, client_id, uid)) or (
            uid and mine.filter(uid=uid).last()
        ):
            return found
        raise Missing

    def _called(self, thing: str, client_id: str, uid: str | None) -> str | None:
        """An id that has been used on several days names the latest, unless `uid` picks an earlier one."""
        mine = own(self.user, thing).order_by("pk").values_list("uid", flat=True)
        uses = list(self.state.requests.filter(client_id=client_id).order_by("pk"))
        subject = next((use.subject for use in uses if use.subject == uid), uses[-1].subject if uses else "")
        if subject and mine.filter(uid=subject).exists():
            return subject
        if uses and uses[-1].dated_id:
            return None
        # M3: the desk and its customer each have ids of their own.
        sent = Q(entered_by=None) if thing == "order" and self.user.member_id else Q()
        return mine.filter(sent, client_id=client_id).last()

    def route_of(self, *uids: str | None) -> Route:
        """The way back for the first of these that came by one."""
        for uid in filter(None, uids):
            stored = self.state.order_states.filter(uid=uid).values_list("route", flat=True)
            if route := self.routes.get(uid) or (
                self._used[uid].route if uid in self._used else stored.first()
            ):
                return route
        return {}

    def start(self, thing: str, view: dict[str, Any]) -> FixOrderState:
        executed = view.get("filled_quantity") or view.get("executed_quantity") or 0
        order_state = self._used[view["id"]] = FixOrderState(
            session=self.state,
            uid=view["id"],
            thing=thing,
            client_id=client_ids.as_the_client_knows(self.user.pk, view["client_id"]),
            route=self.routes.get(view["id"], {}),
            view=view,
            leaves=leaves_of(thing, view),
            executed=executed,
            value=executed * Decimal(view.get("average_price") or 0),
        )
        if thing == "ioi" and view["status"] == "filled":
            order_state.executed = view["firm_up"]["executed_quantity"]
            order_state.value = order_state.executed * Decimal(view["firm_up"]["price"])
        return order_state

    def get(self, thing: str, uid: str) -> FixOrderState:
        """One that is older than the session starts from its last event that counts as reported."""
        if order_state := self._used.get(uid) or self.state.order_states.filter(uid=uid).first():
            return self._used.setdefault(uid, order_state)
        earlier = Event.objects.filter(
            user=self.user, seq__lte=self.state.reported, type__startswith=f"{thing}.", data__id=uid
        )
        return self.start(thing, earlier.latest("seq").data)

    def save(self) -> None:
        for order_state in self._used.values():
            order_state.pk = None  # Old and new alike are known by their uid, so that one statement does.
        FixOrderState.objects.bulk_create(
            self._used.values(),
            batch_size=1_000,
            update_conflicts=True,
            unique_fields=["session", "uid"],
            update_fields=["client_id", "view", "leaves", "executed", "value", "waiting", "route"],
        )
