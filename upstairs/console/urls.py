"""The console adds these to its own, behind the same guard."""

from django.urls import path

from upstairs.console import pages

urlpatterns = [
    path("", pages.today, name="index"),
    path("today/", pages.today_again, name="today"),
    path("trail/", pages.trail, name="trail"),
    path("timeline/<slug:uid>/", pages.timeline, name="timeline"),
    path("reports/", pages.reports, name="reports"),
]
