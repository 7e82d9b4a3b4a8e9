from collections.abc import Callable
from functools import wraps
from typing import Any

from django.contrib.admin import AdminSite
from django.contrib.auth.views import redirect_to_login
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.urls import URLPattern, get_resolver
from django.utils.module_loading import import_string

SECTIONS = ("Records", "Members", "Market", "Settings", "System")
# The last two only redraw a page whose opening was recorded.
UNRECORDED = ("jsi18n", "autocomplete", "today", "exports_again")


class Console(AdminSite):
    """Django makes it before any model is loaded, so it imports what needs them only when it is used."""

    site_header = site_title = "Upstairs console"
    index_title = "Today at a glance"
    own_pages = "upstairs.console.urls"
    enable_nav_sidebar = False

    def get_urls(self) -> list[Any]:
        pages: list[Any] = get_resolver(self.own_pages).url_patterns
        own = [
            URLPattern(each.pattern, self.admin_view(each.callback), each.default_args, each.name)
            for each in pages
        ]
        return [*own, *(each for each in super().get_urls() if getattr(each, "name", None) != "index")]

    def admin_view(self, view: Callable[..., Any], cacheable: bool = False) -> Any:
        guarded = import_string("upstairs.console.guard.guarded")

        @wraps(view)
        def guarded_view(request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
            return guarded(view, request, *args, **kwargs)

        return super().admin_view(guarded_view, cacheable)

    def each_context(self, request: HttpRequest) -> dict[str, Any]:
        context = super().each_context(request)
        navigation = import_string("upstairs.console.navigation.navigation")
        return context | (navigation(request, context["available_apps"]) if context["has_permission"] else {})

    def get_app_list(self, request: HttpRequest, app_label: str | None = None) -> list[Any]:
        """By what each page is for, and not by the package that it lives in."""
        pages = sorted(
            (page for app in super().get_app_list(request) for page in app["models"]),
            key=lambda page: page["name"],
        )
        section_of: dict[Any, str] = {
            model: getattr(page, "section", "") for model, page in self._registry.items()
        }
        return [
            {"name": name, "app_label": name.lower(), "app_url": "#", "models": models}
            for name in SECTIONS
            if (models := [page | {"add_url": None} for page in pages if section_of[page["model"]] == name])
        ]

    def app_index(self, request: HttpRequest, app_label: str, extra_context: Any = None) -> Any:
        return redirect("admin:index")

    def login(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        """There is one sign-in page, for everybody."""
        if self.has_permission(request):
            return redirect("admin:index")
        if request.user.is_authenticated:
            raise PermissionDenied
        return redirect_to_login(request.GET.get("next", "/console/"))

    def password_change(self, request: HttpRequest, extra_context: Any = None) -> Any:
        return redirect("password")
