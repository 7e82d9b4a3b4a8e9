"""What must be true after every step. It reads the tables, and shares no rule with the venue."""

from collections import Counter, defaultdict
from contextlib import suppress
from decimal import Decimal

from django.db.models import Count, Max, Q, Sum

from invitations.models import Invitation, Ioi
from tests.simulation.changes import TORONTO
from tests.simulation.facts import STOCK, History
from tests.simulation.permits import Permits, hours, worth
from trading.models import Cross, Fill, Indication, Order, Proposal, Trade
from venue.core import clock
from venue.core.runner import run
from venue.models import Deadline, Event, Exposure, Instrument, Protections
from venue.quotes.commands import NbboChanged
from venue.refusals import Refused


def within(side, limit, price):
    return limit is None or (price <= limit if side == "buy" else price >= limit)


class Auditor:
    """A step may change a limit as well as trade, so what it found counts beside what it left."""

    def __init__(self, day):
        self.day, self.history = day, History(day.facts, clock.now())
        self.permits, self.strict = Permits(self.history), not Protections.current().off
        self.a_day_begins()
        self.last_fill, self.filled, self.seen = 0, Counter(), Counter()
        self.orders, self.indications, self.use = {}, {}, {}

    def a_day_begins(self):
        listed = Instrument.objects.filter(pk__in=[each.pk for each in self.day.listed.values()])
        self.closes = {each.kind: each.previous_close for each in listed}
        self.permits.prices = {kind: [close] for kind, close in self.closes.items()}

    def check(self):
        facts = self.day.facts
        self.history.step_ended(facts, clock.now())
        if facts.quote != self.history.before_this_step.quote and facts.quote.counts:
            self.permits.prices[STOCK] += facts.quote[:2]
        fills = list(Fill.objects.filter(pk__gt=self.last_fill).select_related("instrument").order_by("pk"))
        orders = Order.objects.filter(
            Q(status="open") | Q(pk__in=[*self.orders, *(f.order_id or 0 for f in fills)])
        )
        orders = orders.select_related("member", "instrument").in_bulk()
        indications = Indication.objects.live().in_bulk()
        self.quantity_is_conserved(fills, orders)
        self.no_indication_overtrades(fills)
        for fill in fills:
            self.price_is_allowed(fill)
            self.can_be_cleared(fill)
            self.permits.check(fill)
        holders = self.holds_have_holders(indications)
        self.limits_hold(orders, holders, traded=bool(fills))
        self.no_bond_ti_has_two_viewers()
        self.last_fill = max([self.last_fill, *(fill.pk for fill in fills)])
        self.orders = {pk: order for pk, order in orders.items() if order.open}
        self.indications = indications

    def quantity_is_conserved(self, fills, orders):
        sides = defaultdict(list)
        for fill in fills:
            sides[fill.trade_id].append(fill.side)
            self.filled[fill.order_id] += fill.trade.printed_quantity
            self.seen[fill.trade.source, fill.instrument.kind] += fill.side == "buy"
        assert all(sorted(each) == ["buy", "sell"] for each in sides.values()), "a trade lacks a side"
        for pk, order in orders.items():
            gone = order.quantity - order.filled_quantity - order.lots - order.odd
            assert order.filled_quantity == self.filled[pk], "an order's fills do not add up"
            assert gone == 0 if order.status in ("open", "filled") and not order.requests else gone >= 0

    def no_indication_overtrades(self, fills):
        for now in {fill.indication for fill in fills} - {None}:
            most = max(each.quantity - each.placed_away for each in (now, self.indications.get(now.pk, now)))
            assert now.executed_quantity <= most, "an indication overtraded"

    def price_is_allowed(self, fill):
        trade, price = fill.trade, fill.trade.printed_price
        for now, earlier, name in (
            (fill.order, self.orders, "price"),
            (fill.indication, self.indications, "limit"),
        ):
            if now:
                before = earlier.get(now.pk, now)
                queued = [
                    each["changes"].get("price")
                    for each in getattr(before, "requests", [])
                    if "changes" in each
                ]
                limits = [getattr(now, name), getattr(before, name), *map(Decimal, filter(None, queued))]
                assert any(within(fill.side, limit, price) for limit in limits), "a price is outside a limit"
        if trade.source == "ioi":
            ioi = Ioi.objects.get(firm_up__trade=trade)
            assert within(ioi.side, ioi.limit, price), "a price is outside an IOI's limit"
        if trade.source == "cross":
            cross = Cross.objects.get(instrument=trade.instrument, closes_at=trade.at)
            assert cross.collar_low <= price == cross.price <= cross.collar_high, "outside the collar"
        if trade.source == "mid":
            assert trade.nbbo_bid < price < trade.nbbo_ask, "not at the mid"
            assert price == (trade.nbbo_bid + trade.nbbo_ask) / 2 or self.a_party_quoted(trade), (
                "not at the mid"
            )

    def a_party_quoted(self, trade):
        """S1: then the mid is taken without that quote."""
        theirs = Order.objects.filter(member__in=trade.fills.values("trader__member"), book="lit")
        at_the_nbbo = theirs.filter(instrument=trade.instrument, price__in=[trade.nbbo_bid, trade.nbbo_ask])
        return self.strict and at_the_nbbo.exclude(ended_at__lt=trade.at).exists()

    def can_be_cleared(self, fill):
        """R1 to R3."""
        assert not (self.strict and fill.broker is None), "a fill has no broker"
        assert fill.side == "sell" or not fill.markers.get("short"), "a purchase is marked short"
        assert not fill.order or fill.markers.get("short") == fill.order.markers.get("short"), (
            "a marker was lost"
        )

    def holds_have_holders(self, indications):
        """And each holder has a deadline, so no quantity stays held for ever."""
        proposals = Proposal.objects.filter(outcome="live").select_related("match__buy", "match__sell")
        holders = [
            ("proposal.expire", each.match_id, getattr(each.match, each.side), each) for each in proposals
        ]
        firming = Ioi.objects.filter(status="firming")
        holders += [("ioi.second", each.pk, each.firm_up.indication, each.firm_up) for each in firming]
        held = Counter()
        for name, subject, indication, holder in holders:
            assert Deadline.objects.filter(name=name, subject=subject).exists(), "a hold has no deadline"
            held[indication.pk] += holder.quantity
        assert held == {pk: each.held_quantity for pk, each in indications.items() if each.held_quantity}, (
            "held"
        )
        assert all(indications[pk].working_quantity >= each for pk, each in held.items()), (
            "more held than working"
        )
        return [(indication, holder) for _, _, indication, holder in holders]

    def limits_hold(self, orders, holders, *, traded):
        """Nothing that is firm is beyond its member's limits, and the venue's count of them is right."""
        facts, overdue = self.day.facts, Deadline.objects.filter(due_at__lte=clock.now()).exists()
        for member in ("alder", "birch"):
            each_order, each_day = facts.limits[member, member][:2]
            theirs = [each for each in orders.values() if each.open and each.member.name == member]
            firm = [
                worth(
                    facts,
                    each.instrument,
                    (each.firm_quantity if each.conditional else each.lots + each.odd)
                    * (each.valued_at or Decimal(0)),
                )
                for each in theirs
                if not each.requests
            ]
            firm += [
                worth(facts, row.instrument, each.quantity * each.valued_at)
                for row, each in holders
                if row.trader.member.name == member
            ]
            assert overdue or max(firm, default=0) <= each_order, "the limit for an order is passed"
            rows = list(Exposure.objects.filter(member__name=member).select_related("instrument"))
            counted, executed = (
                sum(
                    getattr(row, name) * (facts.usd if row.instrument.currency == "USD" else 1)
                    for row in rows
                    if counts(row)
                )
                for name, counts in (("open", bool), ("executed", lambda row: row.day == self.day.date))
            )
            assert sum(row.orders for row in rows) == len(theirs), "open orders are miscounted"
            assert counted == sum(firm) or any(each.requests for each in theirs), (
                "open notional is miscounted"
            )
            if counted > self.use.get(member, 0) and not traded:
                assert counted + executed <= each_day, "the limit for the day is passed"
            self.use[member] = counted

    def no_bond_ti_has_two_viewers(self):
        looking = Invitation.objects.filter(status="open", instrument__kind="bond").values_list(
            "ti__indication"
        )
        assert max(Counter(looking).values(), default=0) <= 1, "a bond TI has two viewers"

    def event_numbers_have_no_gaps(self):
        totals = Event.objects.values_list("user").annotate(Count("pk"), Max("seq"))
        assert all(count == last for _, count, last in totals), "event numbers have a gap"

    def nothing_was_overlooked(self):
        """After a quote that woke no review, a full one has nothing to do."""
        stock = self.day.listed[STOCK]

        def review(tx):
            tx.publish(NbboChanged(tx.locked(stock)))
            tx.dispatch_events()
            assert not tx.events, "a quote was overlooked"
            raise Refused("audited", "Only looking.")

        with suppress(Refused):
            run("audit.review", None, [stock], review)

    def the_day_has_ended(self):
        """G7: an indication that came after its close belongs to the next opening."""
        for each in Indication.objects.live():
            entered = each.entered_at.astimezone(TORONTO)
            today = hours(each.instrument.kind).get(self.day.date)
            assert not today or (entered.date(), entered.time()) >= (self.day.date, today[1]), (
                "it outlived its close"
            )
        assert not Ioi.objects.standing().exists()
        assert not Indication.objects.aggregate(held=Sum("held_quantity"))["held"], "a quantity is still held"
        assert set(Order.objects.open().values_list("time_in_force", flat=True)) <= {"gtc"}
        self.event_numbers_have_no_gaps()

    def the_close_has_rolled(self):
        """G17: to the feed's price, else the cross's or the last trade's, else a mid of the day."""
        for kind, listed in self.day.listed.items():
            close = Instrument.objects.get(pk=listed.pk).previous_close
            trades = Trade.objects.filter(instrument=listed, trading_day=self.day.date).exclude(
                status="busted"
            )
            board_lots = trades.exclude(source="odd_lot").order_by("pk")
            last = board_lots.filter(source="cross").last() or board_lots.last()
            if kind == STOCK and self.day.feed_close:
                assert close == self.day.feed_close[0], "the close is not the feed's"
            elif last:
                assert close == last.price, "the close is not the day's last price"
            elif kind == STOCK and self.day.date in hours(kind) and (quotes := self.permits.prices[kind][1:]):
                assert min(quotes) <= close <= max(quotes) or close == self.closes[kind], (
                    "the close is not a mid"
                )
