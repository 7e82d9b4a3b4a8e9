from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.fields import Choice
from venue.api.routes import Route
from venue.files.api import ImportQuery, ImportReportView, answer, import_schema
from venue.members.rules import MemberKind, Scope
from venue.membership.importing import COLUMNS, KEYS, import_members


class MemberImportQuery(ImportQuery):
    columns = KEYS | COLUMNS
    kind = Choice(MemberKind, required=False, help_text="For new members whose rows do not say.")


class MemberImport(Route):
    view = ImportReportView
    write_scope = Scope.STAFF
    queries = {"post": MemberImportQuery}

    @import_schema
    def post(self, request: Request) -> Response:
        """G1: add and update members, their sponsors and their users from a file (compliance)."""
        return answer(self, import_members)
