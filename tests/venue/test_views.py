"""G12: a view's quick way of showing an object gives what its declared fields say."""

from rest_framework.serializers import Serializer

from invitations.iois.visible import SentView
from invitations.models import Ioi, TargetedInvitation
from invitations.targeted.visible import TargetedInvitationView
from tests.scenes import MM
from trading.indications.visible import IndicationView
from trading.models import Fill, Indication, Order, Trade
from trading.orders.visible import OrderView
from trading.trades.visible import FillView, PrintView
from venue.listings.visible import InstrumentView
from venue.markers.fields import MarkedView
from venue.models import Instrument

VIEWS = {
    **{Order: OrderView, Indication: IndicationView, Fill: FillView, Trade: PrintView},
    **{Ioi: SentView, TargetedInvitation: TargetedInvitationView, Instrument: InstrumentView},
}


def test_g12_each_view_shows_what_drf_would_show_of_its_fields(quoted):
    drawn_on = quoted.alder.buy("MAPL", 100_000, ioi=True, account="A1")
    quoted.alder.mid("buy", 10_000, indication=drawn_on["id"]), quoted.birch.mid("sell", 5_000, short=True)
    quoted.alder.invite(quoted.alder.buy("ACME31", 2 * MM, limit="101.00"))
    quoted.north.send_ioi(), quoted.north.bid(100, "49.00", client_id="a")
    for model, view in VIEWS.items():
        assert model.objects.exists()
        for row in model.objects.all():
            shown, expected = view.of(row), Serializer.to_representation(view(), row)
            if issubclass(view, MarkedView):
                expected |= row.every_marker
            assert shown == expected
            assert list(map(type, shown.values())) == [type(expected[name]) for name in shown]
