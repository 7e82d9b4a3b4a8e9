"""Matches, invitations and targeted invitations over FIX."""

from tests.scenes import MM, some

ON = "8121=Y"
TI = "35=6|8101=targeted_invitation"


def test_n5_n6_two_traders_negotiate_a_block_and_neither_learns_the_others_size(oms, quoted, version):
    alder, birch = oms("alder", ON, version), oms("birch", ON, version)
    alder.send("35=6|23=buy|28=N|55=MAPL|54=1|27=70000")
    indication = alder.hears("150=0")[37]
    birch.send("35=6|23=sell|28=N|55=MAPL|54=2|27=90000").hears("150=0")
    match = alder.hears(f"35=6|28=N|8101=match|8115=opened|54=2|27=L|8119={indication}")[23]
    birch.hears(f"28=N|23={match}|54=1|27=L")

    alder.send(f"35=AJ|693=1|694=2|23={match}|38=61000").hears("35=j|379=1|8113=required")
    alder.send(f"35=AJ|693=1|694=2|23={match}|38=61000|44=49.99")
    alder.hears(f"28=R|26={match}|8115=proposed|8118=you|8132=61000|44=49.99|62=20260302-15:00:30.000")
    assert "61000" not in birch.hears("8115=proposed|8118=contra|44=49.99|27=L|8132=").text
    alder.send(f"35=AJ|693=1|694=2|23={match}|38=61000|44=49.99").hears("8115=status|8118=you")

    birch.send(f"35=AJ|693=1|694=2|23={match}|38=50000|8133=Y").hears("8115=countered|8133=Y|44=")
    alder.hears("8115=countered|8118=contra|8133=Y")
    alder.send(f"35=AJ|693=2|694=1|23={match}|38=70000|44=49.99").hears("35=j|8113=price_changed")
    alder.send(f"35=AJ|693=2|694=1|23={match}|38=70000|18=M|55=MAPL|54=2").hears("35=j")
    alder.send(f"35=AJ|693=2|694=1|23={match}|38=70000|18=M|55=MAPL|54=1")
    for client, name in ((alder, "buy"), (birch, "sell")):
        client.hears(f"35=8|11={name}|32=50000|31=50.00|8114=negotiation", "28=R|8115=traded|8118=")
    assert quoted.prints() == [(50_000, "50.00")]


def test_n5_n7_a_proposal_is_declined_or_withdrawn_and_a_match_ended(oms, quoted):
    quoted.matched()
    alder = oms("alder", ON)  # What was live before the logon comes first.
    match = alder.hears("8101=match|8115=status|55=ACME31")[26]
    quoted.birch.propose(MM, "99")
    alder.hears("8115=proposed")
    alder.send(f"35=AJ|693=1|694=6|23={match}").hears("8115=proposal_declined|44=")
    alder.send(f"35=AJ|693=2|694=2|23={match}|38={MM}|44=98").hears("8115=proposed")
    alder.send(f"35=AJ|693=3|694=1|23={match}|8116=withdraw").hears("35=j|8113=not_an_option")
    alder.send(f"35=AJ|693=3|694=6|23={match}|8116=withdraw").hears("8115=proposal_withdrawn")
    alder.send(f"35=AJ|693=4|694=6|23={match}|8116=end").hears("28=C|8115=ended")
    assert quoted.birch.match is None


def test_g12_only_a_party_that_asked_hears_of_a_match_or_can_act_on_it(fix, oms, quoted):
    alder, cedar = fix("alder"), oms("cedar", ON)
    quoted.matched()
    alder.hears("35=8|150=0")
    alder.hears_nothing()
    match = quoted.alder.match["id"]
    assert "(8121)" in alder.send(f"35=AJ|693=1|694=6|23={match}").hears("35=j")[58]
    for request in ("35=AJ|693=1|694=6|23={}", "35=AJ|693=1|694=2|23={}|15=USD", TI + "|23=T|28=C|26={}"):
        real, unreal = (cedar.send(request.format(uid)).hears("35=j") for uid in (match, 20 * "0"))
        assert some(real, 58, 380, 8113) == some(unreal, 58, 380, 8113)


def test_b5_b7_a_bond_ti_is_sent_extended_and_accepted(oms, quoted, version):
    quoted.birch.had("buy", "ACME31", 2 * MM)
    alder, birch = oms("alder", ON, version), oms("birch", ON, version)
    alder.send(f"35=6|23=sell|28=N|55=ACME31|54=2|27={5 * MM}").hears("150=0")
    assert "(tag 8122" in alder.send(f"{TI}|23=T|28=N|26=sell|8122=7").hears("35=j")[58]
    alder.send(f"{TI}|23=T|28=N|26=sell|55=ACME31|54=2|27=L|8122=5|8125=size")
    ti = alder.hears("28=N|8101=targeted_invitation|8115=sent|8135=T|54=2|8122=5|8125=size")[23]
    invitation = birch.hears("28=N|8101=invitation|54=2|27=L|8117=accept more_time dismiss mute|115=")[23]

    alder.send(f"{TI}|23=U|28=R|26=T|8123=2").hears(f"28=R|26={ti}|8115=updated|8123=2")
    alder.send(f"{TI}|23=U|28=R|26=T|8123=2").hears("8115=status")
    birch.send(f"35=AJ|693=1|694=2|23={invitation}").hears("28=R|8115=extended|62=20260302-15:10:00.000")
    alder.hears("8115=more_time|8128=20260302-15:10:00.000")
    birch.send(f"35=AJ|693=2|694=1|23={invitation}|38={MM}")
    birch.hears("28=C|8115=accepted", "35=8|150=0|8101=indication", "8101=match|8134=Y")
    alder.hears("8101=match|8134=Y")


def test_e3_e8_an_equity_ti_shows_its_minimum_only_when_asked_and_ends_when_cancelled(oms, quoted):
    quoted.birch.had("sell", "MAPL", 50_000)
    alder, birch = oms("alder", ON), oms("birch", ON)
    alder.send("35=6|23=buy|28=N|55=MAPL|54=1|27=100000").hears("150=0")
    alder.send(f"{TI}|23=T|28=N|26=buy|27=80000|44=50.05|110=30000|8127=N")
    alder.hears("8115=sent|27=80000|44=50.05|8131=30000")
    invitation = birch.hears("8115=received|54=1|27=L|44=|8131=")[23]
    birch.send(f"35=AJ|693=1|694=2|23={invitation}|8116=reveal").hears("8115=revealed|8131=30000")
    birch.drop().dial().log_on(ON).hears(f"8115=status|26={invitation}|8117=more_time dismiss")

    alder.send(f"{TI}|23=U|28=C|26=T|54=2").hears("35=j|8113=not_amendable")
    alder.send(f"{TI}|23=U|28=C|26=T|55=MAPL|54=1|27=80000").hears("28=C|8115=cancelled")
    birch.hears("28=C|8115=unavailable")
    assert quoted.alder.ti["status"] == "cancelled"
