"""Staff's changes are commands like any other, and trading records cannot be edited at all."""

from collections.abc import Callable
from typing import Any, cast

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


class Page(admin.ModelAdmin[Any]):
    actions = None
    show_full_result_count = False

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return False

    def page(self, request: HttpRequest, template: str, **context: Any) -> TemplateResponse:
        context = {**self.admin_site.each_context(request), "opts": self.opts, **context}
        return TemplateResponse(request, f"console/{template}", context)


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


class Editable(Page):
    fixed: tuple[str, ...] = ()  # Set once, when the row is added.
    deletable = False

    def save(self, tx: Transaction, row: Any) -> object:
        return tx.save(row)

    def delete(self, tx: Transaction, row: Any) -> None:
        tx.delete(row)

    def get_readonly_fields(self, request: HttpRequest, obj: Any = None) -> list[str]:
        return [*self.readonly_fields, *(self.fixed if obj else ())]

    def has_delete_permission(self, request: HttpRequest, obj: Any = None) -> bool:
        return self.deletable

    def save_model(self, request: HttpRequest, obj: Any, form: Any, change: bool) -> None:
        locks = [obj] if change and isinstance(obj, Instrument) else []
        command = f"{self.opts.model_name}.{'change' if change else 'add'}"
        run(
            command,
            staff(request),
            locks,
            lambda tx: self.save(tx, obj),
            request={"fields": form.changed_data},
        )

    def delete_model(self, request: HttpRequest, obj: Any) -> None:
        run(f"{self.opts.model_name}.delete", staff(request), [], lambda tx: self.delete(tx, obj))


class SettingsPage(Editable):
    """Opens straight on the one row, which holds the defaults until it is first saved."""

    def has_add_permission(self, request: HttpRequest) -> bool:
        return False

    def get_object(self, request: HttpRequest, object_id: str, from_field: str | None = None) -> Settings:
        return self.model.current()

    def changelist_view(self, request: HttpRequest, extra_context: Any = None) -> HttpResponse:
        return redirect(f"admin:{self.opts.app_label}_{self.opts.model_name}_change", 1)
