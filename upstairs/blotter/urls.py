from django.urls import path

from upstairs.blotter import dialogs, exports, pages

urlpatterns = [
    path("", pages.blotter, name="blotter"),
    path("book/", pages.book, name="book"),
    path("mid/", pages.mid, name="mid"),
    path("cross/", pages.cross, name="cross"),
    path("iois/", pages.iois, name="iois"),
    path("day/", pages.day, name="day"),
    path("alerts/", pages.alerts, name="alerts"),
    path("firm/", pages.firm, name="firm"),
    path("blotter/panels/<slug:name>/", pages.panel, name="panel"),
    path("blotter/orders/<slug:uid>/amend/", dialogs.amend_order, name="amend-order"),
    path("blotter/indications/<slug:uid>/edit/", dialogs.edit_indication, name="edit-indication"),
    path("blotter/indications/<slug:uid>/invite/", dialogs.invite, name="invite"),
    path("blotter/exports/<slug:name>.csv", exports.export, name="export"),
    path("blotter/order/", dialogs.order_ticket, name="order-ticket"),
    path("blotter/shortcuts/", dialogs.shortcuts, name="shortcuts"),
    path("blotter/groups/", dialogs.groups, name="groups"),
    path("blotter/upload/", dialogs.upload, name="upload"),
    path("blotter/settings/", dialogs.preferences, name="preferences"),
    path("blotter/routines/", dialogs.routines, name="routines"),
    path("blotter/ioi-filters/", dialogs.ioi_filters, name="ioi-filters"),
    path("blotter/risk-controls/<str:name>/", dialogs.risk_controls, name="risk-controls"),
]
