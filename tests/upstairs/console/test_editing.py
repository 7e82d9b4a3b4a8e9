import re

from django.contrib import admin

from tests.scenes import refused, some
from venue.models import Instrument, JournalEntry, Member, User

PASSWORD = "a long enough password"


def test_every_page_opens_for_compliance_and_for_nobody_else(market):
    market.quote("MAPL", "50", "50.01")
    market.bond_invitation("birch", "cedar")
    market.birch.respond("mute")
    market.cedar.respond("accept", quantity=1_000_000)
    market.cedar.propose(500_000, "99")
    market.alder.accept(500_000)
    market.alder.negotiate("end")
    compliance, trader = market.browser("compliance"), market.browser("north-risk")
    for model in admin.site._registry:
        page = f"/console/{model._meta.app_label}/{model._meta.model_name}/"
        pages = [page, f"{page}?q=alder", *(f"{page}{row.pk}/change/" for row in model.objects.all()[:1])]
        assert [compliance.get(each, follow=True).status_code for each in pages] == [200] * len(pages), page
        assert trader.get(page, follow=True).status_code == 403
    assert market.client().get("/console/", follow=True).redirect_chain[-1][0].startswith("/sign-in/")


def test_trading_records_cannot_be_edited_or_deleted(market):
    market.matched()
    browser = market.browser("compliance")
    for page in ("trading/indication/1", "trading/match/1", "venue/journalentry/1"):
        assert [browser.post(f"/console/{page}/{verb}/").status_code for verb in ("change", "delete")] == [
            403,
            403,
        ]


def test_g1_staff_set_up_a_firm_whose_trader_can_sign_in_and_use_a_key(market):
    market.console("venue/member/add/", name="gum", kind="institution", opted_in="on")
    gum = Member.objects.get(name="gum").pk
    market.console(
        "venue/user/add/", username="gum1", role="trader", member=gum, new_password=PASSWORD, is_active="on"
    )
    market.console("venue/sponsorship/add/", dealer=Member.objects.get(name="south").pk, client=gum)
    assert market.client().post("/sign-in/", {"username": "gum1", "password": PASSWORD}).url == "/"

    shown = market.browser("compliance").post(
        "/console/venue/apikey/add/", {"user": User.objects.get(username="gum1").pk}
    )
    secret = re.search(r"ups_[\w-]{43}", shown.content.decode())[0]
    assert market.person("gum1", secret).buy("MAPL", 10_000)["trader"] == "gum1"
    by_staff = JournalEntry.objects.filter(actor="compliance").exclude(command="console.view").order_by("pk")
    assert [entry.command for entry in by_staff] == [
        "member.add",
        "user.add",
        "sponsorship.add",
        "apikey.add",
    ]


def test_senseless_reference_data_is_refused_beside_its_field(market):
    browser, alder = market.browser("compliance"), User.objects.get(username="alder")
    for page, form, message in [
        ("member", {"name": "west", "kind": "dealer"}, "A dealer has a broker number"),
        ("member", {"name": "west", "kind": "dealer", "broker_number": "011"}, "Another dealer has"),
        ("user", {"username": "lost", "role": "trader"}, "belong to a member"),
        ("user", {"username": "feed2", "role": "feed", "new_password": "short"}, "too short"),
        ("apikey", {"user": alder.pk, "scopes": "staff"}, "no scope"),
        ("instrument", {"kind": "bond", "currency": "USD", "cusip": "037833101"}, "not a CUSIP"),
        ("instrument", {"kind": "bond", "currency": "USD", "symbol": "mapl"}, "already names MAPL"),
        (
            "calendarday",
            {"calendar": "TSX", "day": "2026-03-03", "opens": "12:00", "closes": "11:00"},
            "must come after",
        ),
    ]:
        assert message in browser.post(f"/console/venue/{page}/add/", form).content.decode()


def test_g2_with_no_symbol_of_its_own_the_cusip_is_its_symbol(market):
    market.console("venue/instrument/add/", kind="bond", currency="USD", cusip="03522aaj9")
    assert Instrument.objects.latest("pk").symbol == "03522AAJ9"


def test_g4_thresholds_convert_at_the_rate_that_staff_set(market):
    market.console("venue/exchangerate/1/change/", in_cad="2")
    assert market.alder.buy("FLOW", 10_000)["tolerance"] == 250


def test_changing_a_password_signs_other_sessions_out(market):
    market.console(
        f"venue/user/{User.objects.get(username='alder').pk}/change/",
        role="trader",
        new_password=PASSWORD,
        is_active="on",
    )
    here, elsewhere = market.browser("alder"), market.browser("alder")
    new = "another long password"
    here.post("/password/", {"old_password": PASSWORD, "new_password1": new, "new_password2": new})
    assert (here.get("/").status_code, elsewhere.get("/").status_code) == (200, 302)


def test_a_page_that_was_opened_before_a_change_saves_only_what_the_officer_changed(market):
    page = f"/console/venue/member/{Member.objects.get(name='north').pk}/change/"
    html = market.browser("compliance").get(page).content.decode()
    shown = dict(re.findall(r'name="initial-(\w+)"(?: value="([^"]*)")?', html))
    market.edit(Member.objects.get(name="north"), broker_number="012")
    form = shown | {f"initial-{name}": value for name, value in shown.items()} | {"legal_name": "North Inc."}
    market.browser("compliance").post(page, form)
    assert Member.objects.get(legal_name="North Inc.").broker_number == "012"


def test_r2_r7_staff_set_default_markers_and_the_venues_thresholds(quoted):
    browser = quoted.browser("compliance")
    assert b"of its own for: equities, treasuries, bonds" in browser.get("/console/").content
    quoted.console("venue/threshold/add/", kind="equity", order_notional=1_000_000, price_band_percent=5)
    assert b"of its own for: treasuries, bonds" in browser.get("/console/").content
    with refused("outside_price_band"):
        quoted.north.bid(100, "40.00")

    alder2 = User.objects.get(username="alder2")
    form = {"member": alder2.member_id, "user": alder2.pk, "insider": "on"}
    bad = browser.post("/console/venue/markerdefaults/add/", form | {"lei": "5493001KJTIIGC8Y1R13"})
    assert b"not an LEI" in bad.content
    quoted.console("venue/markerdefaults/add/", **form, lei="5493001kjtiigc8y1r12")
    assert some(quoted.alder2.bid(100, "49.00"), "insider", "lei") == (True, "5493001KJTIIGC8Y1R12")
