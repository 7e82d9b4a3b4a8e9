from django.urls import path

from invitations.blotter import pages

urlpatterns = [
    path("", pages.blotter, name="blotter"),
    path("cross/", pages.cross, name="cross"),
    path("book/", pages.book, name="book"),
    path("blotter/orders/<slug:uid>/amend/", pages.amend_order, name="amend-order"),
    path("blotter/panels/<slug:name>/", pages.panel, name="panel"),
    path("blotter/indications/<slug:uid>/edit/", pages.edit_indication, name="edit-indication"),
    path("blotter/indications/<slug:uid>/invite/", pages.invite, name="invite"),
    path("blotter/groups/", pages.groups, name="groups"),
    path("blotter/upload/", pages.upload, name="upload"),
    path("blotter/settings/", pages.preferences, name="preferences"),
]
