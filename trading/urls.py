from django.urls import path
from rest_framework.routers import SimpleRouter

from trading.cross.api import Crosses
from trading.indication_entry.api import Indications
from trading.market.api import Book
from trading.negotiation.api import Matches
from trading.order_entry.api import OddLotQuotes, Orders
from trading.reporting.api import Clearing, Confirmations, Regulator
from trading.routines import api as routines
from trading.trades.api import Fills, Tape


class Router(SimpleRouter):
    """PUT on a list replaces it, for the lists that have `sync`."""

    routes = [
        SimpleRouter.routes[0]._replace(mapping={"get": "list", "post": "create", "put": "sync"}),  # type: ignore[call-arg]
        *SimpleRouter.routes[1:],
    ]


router = Router()
router.register("indications", Indications, "indication")
router.register("orders", Orders, "order")
router.register("crosses", Crosses, "cross")
router.register("matches", Matches, "match")
router.register("trades", Fills, "fill")
router.register("tape", Tape, "trade")
router.register("confirmations", Confirmations, "confirmations")
router.register("clearing", Clearing, "clearing")
router.register("regulator", Regulator, "regulator")

urlpatterns = [
    *router.urls,
    path("books/<str:symbol>/", Book.as_view()),
    path("odd-lot-quotes/", OddLotQuotes.as_view()),
    path("routines/", routines.OwnRoutines.as_view()),
    path("indications/<str:id>/clean-up/", routines.CleanUp.as_view()),
    path("orders/<str:id>/quick/", routines.QuickFirmUp.as_view()),
    path("matches/<str:id>/quick/", routines.QuickProposal.as_view()),
    path("my-day/", routines.MyDay.as_view()),
    path("my-day/<str:symbol>/", routines.MyDayIn.as_view()),
]
