"""Staff's changes are commands like any other, and trading records cannot be edited at all."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, cast

from django import forms
from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.template.response import TemplateResponse
from django.urls import path
from django.utils.text import capfirst

from venue.core.runner import catch_up_everywhere, run
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.money import price_text
from venue.records import Settings
from venue.refusals import Refused


def staff(request: HttpRequest) -> User:
    return cast(User, request.user)


def record_view(request: HttpRequest) -> None:
    """A change that is taken has an entry of its own, but a form that is refused shows its page again."""
    run("console.view", staff(request), [], lambda tx: None, request={"page": request.get_full_path()[:500]})


def figure(field: str, label: str = "") -> Callable[[Any], Any]:
    """A column for a quantity or a price, printed as traders would write it."""

    @admin.display(description=label or field.replace("_", " "))
    def column(row: Model) -> str:
        value = getattr(row, field)
        return "-" if value is None else f"{value:,}" if isinstance(value, int) else price_text(value)

    column.__name__ = f"figure_{field}"
    return column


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


class Page(admin.ModelAdmin[Any]):
    actions = None
    show_full_result_count = False
    change_form_template = "console/record.html"
    row_actions: tuple[Action, ...] = ()
    section = "Records"
    has_timeline = False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return super().changelist_view(request, {"title": capfirst(self.opts.verbose_name_plural)})

    def page(self, request: HttpRequest, template: str, **context: Any) -> TemplateResponse:
        context = {**self.admin_site.each_context(request), "opts": self.opts, **context}
        return TemplateResponse(request, f"console/{template}", context)

    def describe(self, row: Any) -> str:
        return str(row)

    def get_urls(self) -> list[Any]:
        view = self.admin_site.admin_view(self.confirm)
        own = [path(f"<int:pk>/{each.verb}/", view, {"action": each}) for each in self.row_actions]
        return [*own, *super().get_urls()]

    def render_change_form(self, request: HttpRequest, context: Any, *args: Any, **options: Any) -> Any:
        row = context["original"]
        context["row_actions"] = [each for each in self.row_actions if row and each.applies(row)]
        context["has_timeline"] = self.has_timeline
        if row:
            context["title"], context["subtitle"] = capfirst(self.opts.verbose_name), self.describe(row)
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
            except Refused as refusal:
                form.add_error(refusal.field if refusal.field in form.fields else None, refusal.detail)
            else:
                self.message_user(request, f"Done: {action.label.lower()}.")
                return redirect(f"admin:{self.opts.app_label}_{self.opts.model_name}_change", pk)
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


class ReadOnly(_NoEdits, Page):
    list_select_related = True


class ReadOnlyRows(_NoEdits, admin.TabularInline[Any, Any]):
    exclude = ["instrument"]


def _locks(row: Any) -> list[Instrument]:
    instrument = row if isinstance(row, Instrument) else getattr(row, "instrument", None)
    return [instrument] if instrument and instrument.pk else []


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

    def changeform_view(self, request: HttpRequest, *args: Any, **options: Any) -> HttpResponse:
        """G6: what is overdue runs first, and outside the transaction in which the admin saves."""
        if request.method == "POST":
            catch_up_everywhere()
        return super().changeform_view(request, *args, **options)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [*self.readonly_fields, *(self.fixed if obj else ())]

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.deletable

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        self._run(request, "change" if change else "add", obj, self.save, {"fields": form.changed_data})

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        self._run(request, "delete", obj, self.delete, None)

    def _run(
        self, request: HttpRequest, verb: str, row: Any, write: Callable[..., object], asked: Any
    ) -> None:
        def change(tx: Transaction) -> None:
            # Other commands own these, and may have changed them since the form was read.
            theirs = [field.name for field in self.opts.fields if not field.editable]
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
