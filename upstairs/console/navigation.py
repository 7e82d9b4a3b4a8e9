"""The rail at the side of every page."""

from typing import Any, NamedTuple

from django.conf import settings
from django.http import HttpRequest
from django.urls import reverse

from upstairs.console import approvals
from upstairs.console.archives import last_dropped
from upstairs.demo.scenes import scenes_for
from venue.alerts.models import Alert, Approval, Case
from venue.alerts.rules import ApprovalStatus


class Link(NamedTuple):
    name: str
    url: str
    current: bool
    waiting: int = 0


def navigation(request: HttpRequest, sections: list[Any]) -> dict[str, Any]:
    """The pages of everyday work, and under them every other table, by section."""

    def link(name: str, page: str, *also: str, count: int = 0) -> Link:
        url = reverse(f"admin:{page}")
        within = (url, *(f"/console/{each}/" for each in also))
        return Link(
            name, url, request.path == url if page == "index" else request.path.startswith(within), count
        )

    waiting = Approval.objects.filter(status=ApprovalStatus.WAITING).count()
    main = [
        link("Today", "index"),
        link("Alerts", "venue_alert_changelist", count=Alert.objects.filter(closed_at=None).count()),
        link("Cases", "cases", count=Case.objects.filter(closed_at=None).count()),
        *([link("Approvals", "approvals", count=waiting)] if waiting or approvals.is_on() else []),
        link("Members", "venue_member_changelist", "members"),
        link("Instruments", "venue_instrument_changelist", "instruments"),
        link("Trades", "trading_trade_changelist"),
        link("Audit trail", "trail", "timeline", "venue/journalentry"),
        link("Reports", "reports"),
        link("Records requests", "exports"),
    ]
    shown = {each.url for each in main} | {reverse("admin:venue_journalentry_changelist")}
    groups = []
    for section in sections:
        pages = [(page["name"], page["admin_url"]) for page in section["models"]]
        links = [Link(name, url, request.path.startswith(url)) for name, url in pages if url not in shown]
        name = {"Members": "People and firms"}.get(section["name"], section["name"])
        groups.append({"name": name, "links": links, "open": any(each.current for each in links)})
    scenes = scenes_for(request.user.get_username()) if settings.VENUE_MODE == "demo" else {}
    return {"main_links": main, "link_groups": groups, "scenes": scenes, "sealed": last_dropped}
