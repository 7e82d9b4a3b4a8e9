"""One-click sign-in, and the cue for an invitation. These routes exist only in a demo."""

from ipaddress import ip_address

from django.contrib.auth import login
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.views.decorators.http import require_POST

from venue.core import wakeups
from venue.demo import scenes
from venue.members.models import User


@require_POST
def sign_in(request: HttpRequest) -> HttpResponse:
    name = request.POST.get("user")
    through_proxy = "X-Forwarded-For" in request.headers or "Forwarded" in request.headers
    if (
        name not in scenes.VISITORS
        or through_proxy
        or not ip_address(request.META["REMOTE_ADDR"]).is_loopback
    ):
        raise PermissionDenied
    login(request, get_object_or_404(User, username=name, is_active=True))
    cue(request)
    return redirect("/")


@require_POST
def cue(request: HttpRequest) -> HttpResponse:
    if (name := request.user.get_username()) in scenes.PAST_INTEREST:
        wakeups.valkey().rpush(scenes.CUES, name)
    return HttpResponse(status=204)


@require_POST
@login_required
def cue_cross(request: HttpRequest) -> HttpResponse:
    wakeups.valkey().rpush(scenes.CUES, scenes.CROSS_CUE)
    return HttpResponse(status=204)


urlpatterns = [
    path("cue/cross/", cue_cross, name="demo-cue-cross"),
    path("sign-in/", sign_in, name="demo-sign-in"),
    path("cue/", cue, name="demo-cue"),
]
