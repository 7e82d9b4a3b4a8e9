"""One-click sign-in, and the buttons that start scenes. These routes exist only in a demo."""

from ipaddress import ip_address
from typing import Any

from django.contrib.auth import login
from django.contrib.auth.decorators import login_required
from django.core.exceptions import PermissionDenied
from django.http import Http404, HttpRequest, HttpResponse
from django.shortcuts import get_object_or_404, redirect
from django.urls import path
from django.views.decorators.http import require_POST

from upstairs.demo import scene_requests
from upstairs.demo.data import VISITORS
from upstairs.demo.scenes import scenes_for
from venue.core.wakeups import valkey
from venue.members.models import User


@require_POST
def sign_in(request: HttpRequest) -> HttpResponse:
    name = request.POST.get("user")
    through_proxy = "X-Forwarded-For" in request.headers or "Forwarded" in request.headers
    if name not in VISITORS or through_proxy or not ip_address(request.META["REMOTE_ADDR"]).is_loopback:
        raise PermissionDenied
    login(request, get_object_or_404(User, username=name, is_active=True))
    if valkey().set(f"{scene_requests.QUEUE}:welcomed:{name}", 1, nx=True):  # Only their first visit.
        _request_scene(request, "bond_ti")
    return redirect("/")


def _request_scene(request: HttpRequest, scene: str) -> scene_requests.SceneRequest | None:
    visitor = request.user.get_username()
    if scene not in scenes_for(visitor):
        return None
    request.session["scene"] = scene
    return scene_requests.send(valkey(), scene, visitor)


@require_POST
@login_required
def play(request: HttpRequest, scene: str) -> HttpResponse:
    """Go to the scene's page, once the scene is set."""
    if (scene_request := _request_scene(request, scene)) is None:
        raise Http404
    request.session["ticket"] = scene_requests.wait_for(valkey(), scene_request)
    return redirect(scenes_for(scene_request.visitor)[scene].page)


@require_POST
def request_only(request: HttpRequest, scene: str) -> HttpResponse:
    _request_scene(request, scene)
    return HttpResponse(status=204)


def panel(request: HttpRequest) -> dict[str, Any]:
    """The context of the demo's panel. A scene fills the ticket only once."""
    scenes = scenes_for(request.user.get_username())
    playing = scenes.get(request.session.get("scene", ""))
    return {"scenes": scenes, "playing": playing, "ticket": request.session.pop("ticket", {})}


urlpatterns = [
    path("sign-in/", sign_in, name="demo-sign-in"),
    path("scenes/<slug:scene>/", play, name="demo-scene"),
    path("cue/", request_only, {"scene": "bond_ti"}),
    path("cue/cross/", login_required(request_only), {"scene": "cross"}),
]
