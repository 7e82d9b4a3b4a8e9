from collections.abc import Callable
from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import PolymorphicProxySerializer, extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from trading.book.odd_lots import quote_odd_lots
from trading.engine.orders import SelfTradeMode, TimeInForce
from trading.ledger.entry import marked
from trading.ledger.ledger import Ledger, ledger_of
from trading.ledger.models import OddLotMarket
from trading.mid import conditionals
from trading.mid.rules import Origin
from trading.order_entry import batch, commands
from trading.orders.models import Order, OrderStatus
from trading.orders.visible import BatchResultView, OddLotQuoteView, OrderView, orders_seen_by
from venue.api.fields import Choice, Flag, Input, PriceOr32nds, Quantity, Retriable, Symbol, Text, Time, Yield
from venue.api.routes import Collection, ListQuery, Route, could_be_an_id
from venue.api.schema import page_of
from venue.core import answers
from venue.core.transaction import Transaction
from venue.database.prepared import Prepared
from venue.instruments.models import Instrument
from venue.markers.fields import BrokerNumber, WithMarkers
from venue.money import Side
from venue.quotes.api import AwayQuote
from venue.refusals import Invalid, Missing, Refused

OPTIONAL: dict[str, Any] = {"default": None, "allow_null": True}


class NewOrder(WithMarkers):
    # The account stays apart, so that a receipt from before there were markers still matches (G11).
    gathered = tuple(name for name in WithMarkers.gathered if name != "account")

    client_id = Text(max_length=64, help_text="G11: makes a retry safe.", **OPTIONAL)
    symbol = Symbol()
    book = Choice(list(commands.BOOKS), default="lit")
    side = Choice(Side)
    quantity = Quantity()
    price = PriceOr32nds(help_text="None: a market order.", **OPTIONAL)
    yield_ = Yield(required=False, allow_null=True)
    time_in_force = Choice(TimeInForce, default="day")
    expires_at = Time(**OPTIONAL)
    display_quantity = Quantity(min_value=0, help_text="An iceberg's display. 0: dark.", **OPTIONAL)
    min_quantity = Quantity(
        help_text="For a dark order, a mid order or one in a bond: its smallest fill.", **OPTIONAL
    )
    stop_price = PriceOr32nds(**OPTIONAL)
    long_life = Flag(default=False)
    imbalance_only = Flag(default=False)
    anonymous = Flag(default=False)
    jitney = Flag(default=False)
    account = Text(max_length=40, **OPTIONAL)
    broker = BrokerNumber()
    self_trade_key = Text(max_length=40, **OPTIONAL)
    self_trade_mode = Choice(
        SelfTradeMode, help_text="With a key, the default is `cancel_newest`.", **OPTIONAL
    )

    # For the mid pool. They have no defaults, so that a receipt from before they existed still matches (G11).
    conditional = Flag(required=False)
    meets_conditionals = Flag(required=False)
    origin = Choice(Origin, required=False, allow_null=True, help_text="The default is `auto_ex`.")
    invite = Flag(required=False, help_text="E11: the venue may send one-way TIs for it.")
    indication = Text(required=False, allow_null=True, help_text="M6: the id of yours that it draws on.")
    customer = Text(max_length=40, required=False, help_text="M3: for the desk: the customer's user name.")


class FirmUp(Retriable, WithMarkers):
    quantity = Quantity(required=False, help_text="The default is all that is left.")


class Amendment(WithMarkers):
    quantity = Quantity(required=False, help_text="The new total.")
    price = PriceOr32nds(required=False)
    yield_ = Yield(required=False)
    display_quantity = Quantity(min_value=0, required=False, allow_null=True)


class BatchCancel(Input):
    client_id = Text(max_length=64, required=False, help_text="The order's. Or give its `id`.")
    id = Text(required=False)


class BatchAmendment(BatchCancel, Amendment):
    pass


class CancelAll(Retriable):
    symbol = Symbol(required=False)
    side = Choice(Side, required=False)


class OrderQuery(ListQuery):
    status = Choice(OrderStatus, required=False)
    book = Choice([*commands.BOOKS, "ioi"], required=False)
    client_id = Text(required=False)


ACTIONS: dict[str, type[Input]] = {"new": NewOrder, "amend": BatchAmendment, "cancel": BatchCancel}
_described = [
    type(f"{name.capitalize()}Command", (taking,), {"action": Choice([name])})
    for name, taking in ACTIONS.items()
]
_command = PolymorphicProxySerializer("Command", _described, resource_type_field_name=None, many=True)


class Batch(Input):
    commands = serializers.ListField(max_length=batch.MAX_COMMANDS)


@Prepared
def _by_id(uid: str) -> QuerySet[Order]:
    return Order.objects.filter(uid=uid)


class Orders(Collection[Order]):
    """L1: your orders. A supervisor reads the firm's, and a sponsor's its clients' too."""

    view = OrderView
    queries = {"list": OrderQuery}
    cancelling = ("cancel_all",)

    def only_cancels(self) -> bool:
        if self.action != "batch":
            return super().only_cancels()
        given = self.parse(Batch)["commands"]
        return all(isinstance(each, dict) and each.get("action") == "cancel" for each in given)

    def visible(self) -> QuerySet[Order]:
        return orders_seen_by(self.user)

    def own(self) -> QuerySet[Order]:
        return Order.objects.controlled_by(self.user)

    def find_own(self, id: str) -> Order:
        order = _by_id.first(id) if could_be_an_id(id) else None
        if order is None or self.user.pk not in order.watchers:
            raise Missing
        return order

    def narrow(self, rows: QuerySet[Order], query: dict[str, Any]) -> QuerySet[Order]:
        return rows.filter(**{name: query[name] for name in ("status", "client_id", "book") if name in query})

    def show_result(self, result: Order) -> dict[str, Any]:
        # The ledger has kept this very object up to date. Only a mid order changes after it has closed.
        return super().show_result(result) if result.book == "mid" else self.show(result)

    @extend_schema(request=NewOrder)
    def create(self, request: Request) -> Response:
        """L1, M1, C2: enter an order, in the lit book, the mid pool or the closing cross."""
        terms = self.parse(NewOrder)

        def enter(tx: Transaction) -> Order:
            with ledger_of(tx, terms["symbol"]) as ledger:
                return commands.enter(ledger, self.user, terms)

        return Response(self.run("order.enter", [terms["symbol"]], enter, terms), status=201)

    def change(
        self, name: str, taking: type[Input], command: Callable[[Ledger, Order, Any], None]
    ) -> Response:
        def change(tx: Transaction, order: Order, terms: Any) -> None:
            with ledger_of(tx, order.instrument) as ledger:
                ledger.track([order])
                command(ledger, order, terms)

        return self.act(name, taking, change)

    @extend_schema(request=Amendment)
    def partial_update(self, request: Request, id: str) -> Response:
        """L7: amend an order. For Long Life it is queued, and `pending` says so."""
        return self.change("order.amend", Amendment, commands.amend)

    def destroy(self, request: Request, id: str) -> Response:
        """Cancel an order. For Long Life it is queued, and `pending` says so."""
        return self.change("order.cancel", Input, lambda ledger, order, _: commands.cancel(ledger, order))

    @extend_schema(request=FirmUp)
    @action(detail=True, methods=["post"], url_path="firm-up")
    def firm_up(self, request: Request, id: str) -> Response:
        """M5: firm up a conditional that has been invited to."""

        def firm_up(ledger: Ledger, order: Order, terms: Any) -> None:
            with marked(ledger, order, terms.get("markers")):
                conditionals.firm_up(ledger, order, terms.get("quantity"))

        with answers.arriving(id, self.find_own(id).firm_up_by):
            return self.change("order.firm_up", FirmUp, firm_up)

    @extend_schema(request=CancelAll, responses=page_of(OrderView))
    @action(detail=False, methods=["post"], url_path="cancel-all")
    def cancel_all(self, request: Request) -> Response:
        """Cancel all your open orders, or those in one instrument or on one side."""
        terms = self.parse(CancelAll)
        wanted = {
            column: terms[name]
            for name, column in (("symbol", "instrument"), ("side", "side"))
            if name in terms
        }
        mine = self.own().filter(status="open", **wanted).order_by("pk")
        instruments = list(Instrument.objects.filter(pk__in=mine.values("instrument")))

        def cancel(tx: Transaction) -> dict[str, Any]:
            cancelled = []
            for instrument in instruments:
                with ledger_of(tx, instrument) as ledger:
                    cancelled += commands.cancel_all(ledger, ledger.track(mine.filter(instrument=instrument)))
            return {"results": self.show_all(cancelled), "next": None}

        return Response(self.run("orders.cancel_all", instruments, cancel, terms, show=dict))

    @extend_schema(request=inline_serializer("Batch", {"commands": _command}), responses=BatchResultView)
    @action(detail=False, methods=["post"])
    def batch(self, request: Request) -> Response:
        """Up to 1,000 commands, applied in order and committed together. Each has its own result."""
        given = self.parse(Batch)["commands"]

        def read(fields: Any) -> batch.Command | Refused:
            try:
                name = fields.get("action") if isinstance(fields, dict) else None
                if not isinstance(name, str) or name not in ACTIONS:
                    raise Invalid("invalid", "action: Choose one of: new, amend, cancel.", field="action")
                terms = ACTIONS[name].read({key: value for key, value in fields.items() if key != "action"})
                if name != "new" and ("id" in terms) == ("client_id" in terms):
                    raise Invalid("invalid", "Name the order by either client_id or id.", field="client_id")
            except Refused as refusal:
                return refusal
            return batch.Command(name, terms)

        with self.symbols_of(given):
            parsed = [read(fields) for fields in given]
        return Response({"results": batch.run_batch(self.user, parsed)})


class OddLotQuotes(Route):
    view = OddLotQuoteView

    @extend_schema(request=AwayQuote)
    def post(self, request: Request) -> Response:
        """L21: a market maker's own odd-lot prices, by consent. With neither, back to the NBBO."""
        terms = self.parse(AwayQuote)

        def quote(tx: Transaction) -> OddLotMarket:
            return quote_odd_lots(tx, self.user, tx.locked(terms["symbol"]), terms["bid"], terms["ask"])

        return Response(self.run("odd_lots.quote", [terms["symbol"]], quote, terms))
