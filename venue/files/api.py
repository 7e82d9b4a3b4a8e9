"""What the import routes share."""

import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

import redis
from django.core.exceptions import SuspiciousOperation
from django.http.multipartparser import MultiPartParserError
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from venue.api.fields import Choice, Input, Text, View
from venue.api.routes import Route
from venue.core.wakeups import valkey
from venue.files.grids import MAX_BYTES, too_large, unreadable
from venue.files.headers import IDENTIFIERS, Column
from venue.files.progress import STAGES, Progress
from venue.files.report import MOST_ROWS_SHOWN, OUTCOMES, ROWS_SHOWN, Report
from venue.files.surprises import CONFIRM_HELP
from venue.members.models import User
from venue.refusals import Missing

DECIMAL_MARKS = ("point", "comma")
DATE_ORDERS = ("month_first", "day_first")
PROGRESS_KEPT_S = 300


class ImportQuery(Input):
    columns: Mapping[str, Column] = IDENTIFIERS

    dry_run = serializers.BooleanField(
        default=False, help_text="Report what would change, and change nothing."
    )
    decimal_mark = Choice(DECIMAL_MARKS, required=False, help_text="For a file that leaves it in doubt.")
    date_order = Choice(DATE_ORDERS, required=False, help_text="For a file that leaves it in doubt.")
    header_line = serializers.IntegerField(min_value=0, required=False, help_text="0: there is no header.")
    sheet = Text(required=False, help_text="The name of the workbook's sheet to read.")
    rows = serializers.IntegerField(
        min_value=0, max_value=MOST_ROWS_SHOWN, default=ROWS_SHOWN, help_text="How many rows to show."
    )
    progress = serializers.RegexField(
        r"\A[A-Za-z0-9-]{1,64}\Z", required=False, help_text="An id of your own, for `imports/<id>/`."
    )

    def get_fields(self) -> dict[str, Any]:
        about = "Its header, its number from 1, or `none`."
        chosen = {f"{name}_column": Text(required=False, help_text=about) for name in self.columns}
        return {**super().get_fields(), **chosen}


class ReviewedImportQuery(ImportQuery):
    """For a file whose rows name instruments, and may be surprising."""

    currency = Text(required=False, help_text="For rows that do not say: a three-letter code.")
    confirm = serializers.CharField(required=False, max_length=4_000, help_text=f"G21: {CONFIRM_HELP}")


class LineView(View):
    line = serializers.IntegerField()
    reason = serializers.CharField()


class ImportedRowView(View):
    line = serializers.IntegerField()
    outcome = Choice(OUTCOMES)
    values = serializers.DictField(help_text="The row, as it was understood.")
    was = serializers.DictField(help_text="The values that it replaces.")


class SurpriseView(View):
    line = serializers.IntegerField()
    symbol = serializers.CharField()
    outcome = serializers.CharField(help_text="taken; held, until its line is confirmed; or skipped.")
    was = serializers.DictField(help_text="What the venue holds.")
    values = serializers.DictField(help_text="What the row says instead.")
    reason = serializers.CharField()


class FileColumnView(View):
    number = serializers.IntegerField()
    header = serializers.CharField()
    field = serializers.CharField(allow_null=True, help_text="What it is read as.")
    examples = serializers.ListField(child=serializers.CharField())


class LayoutView(View):
    """Where the table was found. A refusal has it too, once the file has been opened."""

    sheet = serializers.CharField(allow_null=True)
    sheets = serializers.ListField(child=serializers.CharField())
    header_line = serializers.IntegerField()
    columns = FileColumnView(many=True)
    labels = serializers.DictField(child=serializers.CharField(), help_text="Each field that can be read.")


class ImportReportView(View):
    dry_run = serializers.BooleanField()
    created = serializers.IntegerField()
    updated = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    surprises = SurpriseView(many=True, help_text="G21. Any that was not taken is also in `skipped`.")
    skipped = LineView(many=True)
    warnings = LineView(many=True)
    notes = serializers.ListField(child=serializers.CharField(), help_text="Of the file as a whole.")
    columns = serializers.DictField(
        child=serializers.CharField(), help_text="The header read for each field."
    )
    ignored_columns = serializers.ListField(child=serializers.CharField())
    layout = LayoutView()
    rows = ImportedRowView(many=True)


class ProgressView(View):
    stage = Choice(STAGES)
    done = serializers.IntegerField()
    total = serializers.IntegerField(help_text="0 while it is not known.")


_FILE = {"type": "string", "format": "binary"}
import_schema = extend_schema(
    request={
        "multipart/form-data": {"type": "object", "properties": {"file": _FILE}},
        "application/octet-stream": _FILE,
    },
    responses=ImportReportView,
)


def uploaded(request: Request) -> bytes:
    """The file, sent either as the whole body or as the multipart field `file`."""
    http = request._request
    length = http.META.get("CONTENT_LENGTH") or ""
    if length.isdigit() and int(length) > MAX_BYTES + 2**16:
        raise too_large()
    if http.content_type != "multipart/form-data":
        return http.read(MAX_BYTES + 1)
    try:
        file, others = http.FILES.get("file"), list(http.POST)
    except (MultiPartParserError, SuspiciousOperation) as error:
        raise unreadable("The multipart body is malformed.") from error
    if file is None or others:
        raise unreadable("Send the file alone, in the multipart field 'file'. Options go after the '?'.")
    return file.read(MAX_BYTES + 1)


def answer(route: Route, load: Callable[..., Report]) -> Response:
    """Run an import on the request's file. Without Valkey it runs all the same, and shows no progress."""
    options = dict(route.query)
    rows, id = options.pop("rows"), options.pop("progress", None)

    def note(stage: str, done: int, total: int) -> None:
        state = json.dumps({"stage": stage, "done": done, "total": total})
        try:
            valkey().set(_progress_key(route.user, id), state, ex=PROGRESS_KEPT_S)
        except redis.RedisError:
            progress.listener = None

    progress = Progress(note if id else None)
    return Response(load(route.user, uploaded(route.request), progress=progress, **options).as_dict(rows))


def _progress_key(user: User, id: str) -> str:
    return f"import.{user.pk}.{id}"


class ImportProgress(Route):
    view = ProgressView

    def get(self, request: Request, id: str) -> Response:
        """How far your own import with `?progress=<id>` has come."""
        with suppress(redis.RedisError):
            if isinstance(state := valkey().get(_progress_key(self.user, id)), bytes):
                return Response(json.loads(state))
        raise Missing
