from django.urls import path
from rest_framework.routers import SimpleRouter

from invitations.bonds.api import BondLists, Invitations, TargetedInvitations
from invitations.me import Me

router = SimpleRouter()
router.register("targeted-invitations", TargetedInvitations, "targeted-invitation")
router.register("invitations", Invitations, "invitation")
router.register("bond-lists", BondLists, "bond-list")

urlpatterns = [*router.urls, path("me/", Me.as_view())]
