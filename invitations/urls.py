from django.urls import path
from rest_framework.routers import SimpleRouter

from invitations.api.mark_outs import MarkOuts
from invitations.api.me import Me
from invitations.api.member import OwnMember
from invitations.api.targeted import Invitations, TargetedInvitations
from invitations.bonds.api import BondLists
from invitations.iois.api import FirmUpRates, Iois

router = SimpleRouter()
router.register("targeted-invitations", TargetedInvitations, "targeted-invitation")
router.register("invitations", Invitations, "invitation")
router.register("bond-lists", BondLists, "bond-list")
router.register("iois", Iois, "ioi")

urlpatterns = [
    *router.urls,
    path("mark-outs/", MarkOuts.as_view()),
    path("me/", Me.as_view()),
    path("member/", OwnMember.as_view()),
    path("firm-up-rates/", FirmUpRates.as_view()),
]
