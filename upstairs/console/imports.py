"""The pages that load a file. Like the blotter's, their form calls the API."""

from enum import StrEnum
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.urls import path
from django.utils.text import slugify

from upstairs.console.bases import Editable


class Importable(Editable):
    change_list_template = "console/importable.html"
    kinds: type[StrEnum]
    a_file_needs: str

    def get_urls(self) -> list[Any]:
        return [path("import/", self.admin_site.admin_view(self.import_file)), *super().get_urls()]

    def import_file(self, request: HttpRequest) -> HttpResponse:
        what = self.opts.verbose_name_plural
        form = {
            "route": f"{slugify(str(what))}/import/",
            "choices": list(self.kinds),
            "needs": self.a_file_needs,
        }
        return self.page(request, "import.html", title=f"Import {what}", **form)
