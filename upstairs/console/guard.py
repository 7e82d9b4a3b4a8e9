"""What stands before every page of the console, once it is known that an officer is asking."""

import re
from collections.abc import Callable
from typing import Any

from django import forms
from django.contrib import messages
from django.http import HttpRequest
from django.shortcuts import redirect

from upstairs.console import approvals
from upstairs.console.bases import record_view, staff
from upstairs.console.site import UNRECORDED
from venue.members.models import User
from venue.members.rules import Role

ABOUT_A_USER = re.compile(r"/venue/user/(?P<pk>[0-9]+)/(?!change/|unlock/|sign-out/)(?P<verb>[\w-]+)/")
VERBS = {"reset-code": "Reset the second factor of", "invite": "Make a sign-in link for"}


def guarded(view: Callable[..., Any], request: HttpRequest, *args: Any, **kwargs: Any) -> Any:
    """Nearly all that staff can see is somebody's secret, so each look goes into the journal."""
    if getattr(request.resolver_match, "url_name", None) not in UNRECORDED:
        record_view(request)
    try:
        if request.method == "POST" and (what := _way_into_another_account(request)) and approvals.is_on():
            approvals.use_access(staff(request), what, {"page": request.path, "what": what})
        return view(request, *args, **kwargs)
    except approvals.NeedsSecondOfficer as refusal:
        approvals.file(staff(request), refusal.wanted)
        messages.warning(request, "Nothing has changed yet. It waits here for a second officer.")
        return redirect("admin:approvals")


def _way_into_another_account(request: HttpRequest) -> str | None:
    """With a key or a link to another's account, one officer could be both pairs of eyes."""
    others = User.objects.filter(role=Role.COMPLIANCE).exclude(pk=staff(request).pk)
    if request.path.endswith("/venue/apikey/add/"):
        try:
            owner = forms.ModelChoiceField(others).clean(request.POST.get("user"))
        except forms.ValidationError:
            return None
        return f"Issue an API key for the officer {owner}."
    if (about := ABOUT_A_USER.search(request.path)) and (officer := others.filter(pk=about["pk"]).first()):
        return f"{VERBS.get(about['verb'], about['verb'].capitalize())} the officer {officer}."
    return None
