"""G13: protective settings."""

from upstairs.server.launcher.bootstrap import prepare
from venue.models import Clock, Protections

PAGE = "/console/venue/protections/1/change/"


def start_up(request, mode, **options):
    prepare(request.config.folder, mode, at=None, real_time=None, say=print, **options)


def test_g13_they_are_off_in_the_plain_sandbox_and_the_console_warns_of_each(market, request):
    start_up(request, "sandbox")
    page = market.browser("compliance").get(PAGE).content.decode()
    assert page.count("This protection is off") == len(Protections.switches()) > 0

    start_up(request, "sandbox", strict=True)
    assert "This protection is off" not in market.browser("compliance").get(PAGE).content.decode()


def test_g13_they_are_on_in_a_new_real_venue_and_off_in_an_upgraded_one(market, request):
    Clock.objects.update(mode="serve")
    start_up(request, "serve")
    assert len(Protections.current().off) == len(Protections.switches())

    Clock.objects.all().delete()
    start_up(request, "serve")
    assert Protections.current().off == []
