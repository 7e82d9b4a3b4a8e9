"""Staff's changes are commands like any other, and trading records cannot be edited at all."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, cast

from django import forms
from django.contrib import admin
from django.contrib.admin.utils import quote, unquote
from django.contrib.admin.views.main import ChangeList
from django.core.paginator import Paginator
from django.db.models import BigIntegerField, DecimalField, Model, QuerySet
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import path, reverse
from django.utils.html import format_html
from django.utils.text import capfirst

from upstairs.console import timelines
from upstairs.console.approvals import NeedsSecondOfficer
from upstairs.console.sentences import markers_in_words
from venue.core.runner import catch_up_everywhere, run
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.money import price_text
from venue.records import Settings
from venue.refusals import Refused

MOST_LISTED = 20_000
OWN_PAGES = ("member", "instrument")


def staff(request: HttpRequest) -> User:
    return cast(User, request.user)


def record_view(request: HttpRequest) -> None:
    """A change that is taken has an entry of its own, but a form that is refused shows its page again."""
    run("console.view", staff(request), [], lambda tx: None, request={"page": request.get_full_path()[:500]})


def show(request: HttpRequest, name: str, title: str, **context: Any) -> TemplateResponse:
    context = {**admin.site.each_context(request), "title": title, **context}
    return TemplateResponse(request, f"console/{name}.html", context)


def actions_for(row: Model) -> list[tuple[str, str]]:
    """The label and address of each action that applies to the row now."""
    page: Any = admin.site.get_model_admin(type(row))
    base = reverse(f"admin:{row._meta.app_label}_{row._meta.model_name}_changelist")
    return [(each.label, f"{base}{row.pk}/{each.verb}/") for each in page.row_actions if each.applies(row)]


def figure(field: str, label: str = "") -> Callable[[Any], Any]:
    """A column for a quantity or a price, printed as traders would write it."""

    @admin.display(description=label or field.replace("_", " "))
    def column(row: Model) -> str:
        value = getattr(row, field)
        return "-" if value is None else f"{value:,}" if isinstance(value, int) else price_text(value)

    column.__name__ = f"figure_{field}"
    return column


@admin.display(description="side", ordering="side")
def marked_side(row: Any) -> str:
    return "SHORT" if row.markers.get("short") else row.side.capitalize()


@admin.display(description="markers")
def marker_list(row: Any) -> str:
    return markers_in_words(row.markers) or "none"


def timeline_link(record: Any) -> str:
    return format_html(
        '<a href="{}">{}</a>', reverse("admin:timeline", args=[record.uid]), timelines.describe(record)
    )


class ReasonForm(forms.Form):
    reason = forms.CharField(max_length=200)


@dataclass(frozen=True)
class Action:
    """A button on a row's page. It asks for a reason, and then runs a command, which the journal keeps."""

    verb: str
    label: str
    command: str
    run: Callable[..., object]  # Given the transaction, the row, `by` and the form's fields.
    applies: Callable[[Any], bool] = lambda row: True
    asking: type[forms.Form] = ReasonForm
    effect: str = ""


class CountsSome(Paginator[Any]):
    """To count a long table would cost more than to show a page of it. A search finds the older rows."""

    @cached_property
    def count(self) -> int:
        return cast(QuerySet[Any], self.object_list).order_by()[:MOST_LISTED].count()


class Rows(ChangeList):
    def url_for_result(self, result: Any) -> str:
        return page_of(result)


def page_of(row: Model) -> str:
    """A member and an instrument have a page of their own, which leads to the form that edits them."""
    name = row._meta.model_name
    page = name if name in OWN_PAGES else f"{row._meta.app_label}_{name}_change"
    return reverse(f"admin:{page}", args=[quote(row.pk)])


class Page(admin.ModelAdmin[Any]):
    paginator = CountsSome
    list_max_show_all = 0
    show_facets = admin.ShowFacets.NEVER
    actions = None
    show_full_result_count = False
    change_form_template = "console/record.html"
    row_actions: tuple[Action, ...] = ()
    section = "Records"
    has_timeline = False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def get_changelist(self, request: HttpRequest, **options: Any) -> type[ChangeList]:
        return Rows if self.opts.model_name in OWN_PAGES else ChangeList

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"title": capfirst(self.opts.verbose_name_plural)})

    def page(self, request: HttpRequest, template: str, **context: Any) -> TemplateResponse:
        context = {**self.admin_site.each_context(request), "opts": self.opts, **context}
        return TemplateResponse(request, f"console/{template}", context)

    def describe(self, row: Any) -> str:
        return timelines.describe(row) if self.has_timeline else str(row)

    def page_after(self, row: Any) -> str:
        """Where an action leads."""
        return page_of(row)

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(self.confirm)
        own = [path(f"<int:pk>/{each.verb}/", view, {"action": each}) for each in self.row_actions]
        return [*own, *super().get_urls()]

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **options: Any) -> Any:
        row = context["original"]
        context["row_actions"] = [each for each in self.row_actions if row and each.applies(row)]
        context["has_timeline"] = self.has_timeline
        context["own_page"] = row and self.opts.model_name in OWN_PAGES and page_of(row)
        context["show_save_and_add_another"] = context["show_save_and_continue"] = False
        if row:
            title, subtitle = capfirst(self.opts.verbose_name), self.describe(row)
            context["title"], context["subtitle"] = (
                title,
                subtitle if subtitle.lower() != str(title).lower() else "",
            )
        return super().render_change_form(request, context, *args, **options)

    def confirm(self, request: HttpRequest, pk: int, action: Action) -> HttpResponse:
        """The command gets the row as it stands under its lock."""
        row, form = get_object_or_404(self.model, pk=pk), action.asking(request.POST or None)
        if form.is_valid():
            terms, by = form.cleaned_data, staff(request)
            try:
                run(
                    action.command,
                    by,
                    _locks(row),
                    lambda tx: action.run(tx, self.model.objects.get(pk=pk), by=by, **terms),
                    request={**terms, "id": getattr(row, "uid", str(row))},
                )
            except NeedsSecondOfficer:
                raise
            except Refused as refusal:
                form.add_error(refusal.field if refusal.field in form.fields else None, refusal.detail)
            else:
                self.message_user(request, f"Done: {action.label.lower()}.")
                return redirect(self.page_after(row))
        title = f"{action.label}: {self.describe(row)}"
        return self.page(
            request, "form.html", title=title, form=form, button=action.label, effect=action.effect
        )


class _NoEdits:
    def has_add_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_change_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False


def _is_empty(row: Any, field: Any) -> bool:
    value = getattr(row, getattr(field, "__name__", field).removeprefix("figure_"), "not a column")
    return value is None or value is False or value in ("", [], {})


@cache
def _readable(opts: Any, name: Any) -> Any:
    """A column as people would write it: figures with separators, and markers and records in words."""
    field = next((each for each in opts.fields if each.name == name), None)
    if name == "markers":
        return marker_list
    if isinstance(field, BigIntegerField | DecimalField):
        return figure(name, str(field.verbose_name))
    if not (field and field.related_model and field.related_model._meta.label_lower in timelines.KINDS):
        return name

    @admin.display(description=field.verbose_name)
    def link(row: Model) -> str:
        return timeline_link(record) if (record := getattr(row, name)) else "-"

    link.__name__ = f"link_{name}"
    return link


class ReadOnly(_NoEdits, Page):
    list_select_related = True

    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        """Without those that are empty in this row."""
        shown = [each for each in super().get_fields(request, obj) if not _is_empty(obj, each)]
        return [_readable(self.opts, cast(Any, name)) for name in shown]


class ReadOnlyRows(_NoEdits, admin.TabularInline[Any, Any]):
    def get_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        """The row that they are listed under, and its instrument, go without saying."""
        known = (self.parent_model, Instrument)
        own = (each.name for each in self.opts.fields if each.editable and each.related_model not in known)
        return [_readable(self.opts, cast(Any, name)) for name in self.fields or own if name != "id"]

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> Any:
        return self.get_fields(request, obj)


def _locks(row: Any) -> list[Instrument]:
    instrument = row if isinstance(row, Instrument) else getattr(row, "instrument", None)
    return [instrument] if instrument and instrument.pk else []


class SendsBackWhatItShowed(forms.ModelForm[Any]):
    """So that only the officer's own changes are saved, whatever else has changed the row meanwhile."""

    def __init__(self, *args: Any, **options: Any) -> None:
        super().__init__(*args, **options)
        for name, field in self.fields.items():
            if not isinstance(field.widget, forms.PasswordInput):
                field.show_hidden_initial = not self.is_bound or self.add_initial_prefix(name) in self.data


class Editable(Page):
    fixed: tuple[str, ...] = ()  # Set once, when the row is added.
    deletable = False
    section = "Market"

    def save(self, tx: Transaction, row: Any) -> object:
        return tx.save(row)

    def delete(self, tx: Transaction, row: Any) -> None:
        tx.delete(row)

    def after_change(self, tx: Transaction) -> None:
        """Whatever must follow a save or a delete, in the same command."""

    def changeform_view(
        self, request: Any, object_id: Any = None, *args: Any, **options: Any
    ) -> HttpResponse:
        """G6: what is overdue runs first, and outside the transaction in which the admin saves.

        The row is read before that, so that what a deadline changes is not taken for the officer's change.
        """
        if request.method == "POST":
            request.row_as_opened = object_id and self.get_object(request, unquote(object_id))
            catch_up_everywhere()
        return super().changeform_view(request, object_id, *args, **options)

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Any:
        return getattr(request, "row_as_opened", None) or super().get_object(request, object_id, from_field)

    def get_form(self, request: HttpRequest, obj: Any = None, change: bool = False, **options: Any) -> Any:
        form = super().get_form(request, obj, change, **options)
        return type(form.__name__, (form, SendsBackWhatItShowed), {}) if obj else form

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [*self.readonly_fields, *(self.fixed if obj else ())]

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.deletable

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        self._run(request, "change" if change else "add", obj, self.save, form)

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        self._run(request, "delete", obj, self.delete)

    def _run(
        self, request: HttpRequest, verb: str, row: Any, write: Callable[..., object], form: Any = None
    ) -> None:
        asked = form and {"fields": form.changed_data}
        untouched = {*self.fixed, *(set(form.fields) - set(form.changed_data) if form else ())}

        def change(tx: Transaction) -> None:
            # Other commands may have changed these since the page was opened.
            theirs = [
                field.name for field in self.opts.fields if not field.editable or field.name in untouched
            ]
            if theirs and not row._state.adding:
                row.refresh_from_db(fields=theirs)
            write(tx, row)
            self.after_change(tx)

        run(f"{self.opts.model_name}.{verb}", staff(request), _locks(row), change, request=asked)


class SettingsPage(Editable):
    """Opens straight on the one row, which holds the defaults until it is first saved."""

    section = "Settings"

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Settings:
        return self.model.current()

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect(f"admin:{self.opts.app_label}_{self.opts.model_name}_change", 1)
