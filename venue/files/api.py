"""What the import routes share."""

from django.core.exceptions import SuspiciousOperation
from django.http.multipartparser import MultiPartParserError
from drf_spectacular.utils import extend_schema
from rest_framework import serializers
from rest_framework.request import Request

from venue.api.fields import Choice, Input, View
from venue.files.grids import MAX_BYTES, too_large, unreadable

DECIMAL_MARKS = ("point", "comma")
DATE_ORDERS = ("month_first", "day_first")


class ImportQuery(Input):
    dry_run = serializers.BooleanField(
        default=False, help_text="Report what would change, and change nothing."
    )
    decimal_mark = Choice(DECIMAL_MARKS, required=False, help_text="For a file that leaves it in doubt.")
    date_order = Choice(DATE_ORDERS, required=False, help_text="For a file that leaves it in doubt.")


class LineView(View):
    line = serializers.IntegerField()
    reason = serializers.CharField()


class ImportReportView(View):
    dry_run = serializers.BooleanField()
    created = serializers.IntegerField()
    updated = serializers.IntegerField()
    unchanged = serializers.IntegerField()
    skipped = LineView(many=True)
    warnings = LineView(many=True)
    columns = serializers.DictField(
        child=serializers.CharField(), help_text="The header read for each field."
    )
    ignored_columns = serializers.ListField(child=serializers.CharField())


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
