from typing import Any

from django.db.models import QuerySet
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.decorators import action
from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.fields import Choice, Input, Price, Quantity, Retriable, Symbol, Text
from venue.api.routes import Collection, ListQuery
from venue.core.transaction import Transaction
from venue.corporate_actions import commands
from venue.corporate_actions.importing import COLUMNS, import_corporate_actions
from venue.corporate_actions.visible import CorporateActionView
from venue.files.api import ImportQuery, answer, import_schema
from venue.files.headers import IDENTIFIERS
from venue.listings.actions import ActionStatus, CorporateAction
from venue.listings.rules import MOST_SHARES, ActionKind
from venue.members.rules import Scope

OPTIONAL: dict[str, Any] = {"required": False, "allow_null": True}


class NewCorporateAction(Retriable):
    symbol = Symbol()
    kind = Choice(ActionKind)
    ex_date = serializers.DateField(
        help_text="It takes effect as this day begins, or at once if it is today."
    )
    new_shares = Quantity(max_value=MOST_SHARES, help_text="For a split: 2, in a 2-for-1.", **OPTIONAL)
    old_shares = Quantity(max_value=MOST_SHARES, help_text="For a split: 1, in a 2-for-1.", **OPTIONAL)
    amount = Price(help_text="For a cash dividend: on each share.", **OPTIONAL)
    new_symbol = Text(max_length=20, help_text="For a ticker change.", **OPTIONAL)


class CorporateActionQuery(ListQuery):
    status = Choice(ActionStatus, required=False)


class CorporateActionImportQuery(ImportQuery):
    columns = IDENTIFIERS | COLUMNS
    kind = Choice(ActionKind, required=False, help_text="For rows that do not say.")


class CorporateActions(Collection[CorporateAction]):
    """G16: splits, cash dividends, ticker changes and delistings. Everybody reads them."""

    view = CorporateActionView
    write_scope = Scope.STAFF
    queries = {"list": CorporateActionQuery, "import_file": CorporateActionImportQuery}

    def visible(self) -> QuerySet[CorporateAction]:
        return CorporateAction.objects.select_related("instrument")

    def narrow(self, rows: QuerySet[CorporateAction], query: dict[str, Any]) -> QuerySet[CorporateAction]:
        return rows.filter(status=query["status"]) if "status" in query else rows

    @extend_schema(request=NewCorporateAction)
    def create(self, request: Request) -> Response:
        """Announce one (compliance). The same terms sent again return the first."""
        terms = self.parse(NewCorporateAction)

        def announce(tx: Transaction) -> CorporateAction:
            return commands.announce(tx, tx.locked(terms["symbol"]), terms)

        return Response(self.run("corporate_action.announce", [terms["symbol"]], announce, terms), status=201)

    def destroy(self, request: Request, id: str) -> Response:
        """Withdraw one that has not yet taken effect (compliance)."""
        return self.act("corporate_action.withdraw", Input, lambda tx, row, _: commands.withdraw(tx, row))

    @import_schema
    @action(detail=False, methods=["post"], url_path="import")
    def import_file(self, request: Request) -> Response:
        """Announce those in a file (compliance)."""
        return answer(self, import_corporate_actions)
