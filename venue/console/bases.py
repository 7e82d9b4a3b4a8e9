"""Staff's changes are commands like any other, and trading records cannot be edited at all."""

from collections.abc import Callable
from typing import Any, cast

from django import forms
from django.contrib import admin
from django.db.models import Model
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect
from django.template.response import TemplateResponse

from venue.core.runner import run
from venue.core.transaction import Transaction
from venue.instruments.models import Instrument
from venue.members.models import User
from venue.money import price_text
from venue.records import Settings
from venue.refusals import Refused


def staff(request: HttpRequest) -> User:
    return cast(User, request.user)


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


class Page(admin.ModelAdmin[Any]):
    actions = None
    show_full_result_count = False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def page(self, request: HttpRequest, template: str, **context: Any) -> TemplateResponse:
        context = {**self.admin_site.each_context(request), "opts": self.opts, **context}
        return TemplateResponse(request, f"console/{template}", context)

    def confirm(
        self,
        request: HttpRequest,
        row: Any,
        command: str,
        action: Callable[..., None],
        asking: type[forms.Form],
        title: str,
        button: str,
    ) -> HttpResponse:
        """A page that asks for a reason, and then runs a command on the row as it stands under its lock."""
        form = asking(request.POST or None)
        if form.is_valid():
            terms = form.cleaned_data
            try:
                run(
                    command,
                    staff(request),
                    [row.instrument],
                    lambda tx: action(tx, self.model.objects.get(pk=row.pk), **terms),
                    request={**terms, "id": row.uid},
                )
            except Refused as refusal:
                form.add_error(refusal.field, refusal.detail)
            else:
                self.message_user(request, "Done, and those whom it concerns have been told.")
                return redirect(f"admin:{self.opts.app_label}_{self.opts.model_name}_change", row.pk)
        return self.page(request, "form.html", title=title, form=form, button=button)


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

    def save(self, tx: Transaction, row: Any) -> object:
        return tx.save(row)

    def delete(self, tx: Transaction, row: Any) -> None:
        tx.delete(row)

    def after_change(self, tx: Transaction) -> None:
        """Whatever must follow a save or a delete, in the same command."""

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
            write(tx, row)
            self.after_change(tx)

        run(f"{self.opts.model_name}.{verb}", staff(request), _locks(row), change, request=asked)


class SettingsPage(Editable):
    """Opens straight on the one row, which holds the defaults until it is first saved."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Settings:
        return self.model.current()

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect(f"admin:{self.opts.app_label}_{self.opts.model_name}_change", 1)
