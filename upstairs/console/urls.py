"""The console adds these to its own, behind the same guard."""

from django.urls import path

from upstairs.console import case_pages, pages
from upstairs.console.instrument_page import instrument_page
from upstairs.console.member_page import member_page

urlpatterns = [
    path("", pages.today, name="index"),
    path("today/", pages.today_again, name="today"),
    path("search/", pages.search_everything, name="search"),
    path("trail/", pages.trail, name="trail"),
    path("timeline/<slug:uid>/", pages.timeline, name="timeline"),
    path("reports/", pages.reports, name="reports"),
    path("members/<int:pk>/", member_page, name="member"),
    path("instruments/<int:pk>/", instrument_page, name="instrument"),
    path("cases/", case_pages.case_list, name="cases"),
    path("cases/<int:pk>/", case_pages.case, name="case"),
    path("cases/<int:pk>/export/", case_pages.case_export, name="case_export"),
    path("approvals/", case_pages.approval_list, name="approvals"),
    path("exports/", case_pages.exports, name="exports"),
    path("exports/progress/", case_pages.exports_again, name="exports_again"),
    path("exports/<int:pk>/", case_pages.export_file, name="export_file"),
]
