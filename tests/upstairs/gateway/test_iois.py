"""IOIs, conditionals, indications and the drop copy."""

from tests.scenes import some
from tests.upstairs.gateway.dialled import Dialled

IOI = "35=6|28=N|55=MAPL|54=2|27=20000|8107=client_natural"
TO_ALDER = "215=1|216=1|217=alder"


def test_d7_a_dealer_hears_nothing_until_a_firm_up_and_then_trades(fix, quoted):
    quoted.alder.buy("MAPL", 100_000, ioi=True)
    quoted.birch.buy("MAPL", 100_000, ioi=True)
    north = fix("north")
    north.send(
        f"{IOI}|23=I|44=49.90|18=M|62=20260302-16:00:00|58=Natural|215=2|216=1|217=alder|216=1|217=birch"
    )
    uid = north.hears("35=8|150=0|11=I|8101=ioi|38=20000|126=20260302-16:00:00.000")[37]
    sent = some(quoted.north.ioi({"id": uid}), "limit", "peg", "liquidity", "note", "recipients")
    assert sent == ("49.90", "mid", "client_natural", "Natural", ["alder", "birch"])
    quoted.birch.post(f"iois/{uid}/decline/")
    north.hears_nothing()

    quoted.alder.firm_up_ioi({"id": uid}, quantity=15_000)
    north.hears(f"35=6|8111=Y|23={uid}|26=I|54=1|27=15000|216=1|217=alder|453=|62=20260302-15:00:01.000|44=")
    north.send(f"35=AJ|693=R|694=1|23={uid}|38=100").hears("35=j|379=R|8113=below_threshold")
    quoted.advance(seconds=0.999)
    north.send(f"35=AJ|693=R|694=1|23={uid}")
    fill = north.hears(f"150=F|37={uid}|11=I|32=15000|31=50.00|151=5000|8114=ioi")
    north.hears("150=4|14=15000|151=0|8113=unfilled")
    north.send(f"35=AJ|693=R|694=1|23={uid}").hears("150=I|14=15000")
    quoted.compliance.post(f"tape/{fill[527]}/bust/", reason="Error")
    north.hears("150=H|11=I|14=0")
    north.hears_nothing()


def test_d3_d5_d7_an_ioi_needs_its_class_and_ends_by_cancel_decline_or_silence(fix, quoted):
    quoted.alder.buy("MAPL", 100_000, ioi=True)
    north = fix("north")
    north.send(f"35=6|23=A|28=N|55=MAPL|54=2|27=20000|{TO_ALDER}").hears("35=j|372=6|379=A|380=5")
    assert "(tag 215, rule D1)" in north.send(f"{IOI}|23=A|215=1|216=1|217=fir").hears("35=j")[58]
    north.send(f"{IOI}|23=A|{TO_ALDER}|8109=Y").hears("35=j|8113=unknown_field")
    a, b, c = (north.send(f"{IOI}|23={name}|{TO_ALDER}").hears("150=0")[37] for name in "ABC")
    assert "cancel it" in north.send("35=6|23=X|28=R|26=A|27=30000").hears("35=j")[58]
    north.send("35=6|23=X|28=C|26=A").hears(f"150=4|37={a}|11=X|41=A")

    quoted.alder.firm_up_ioi({"id": b})
    north.hears("35=6|26=B")
    north.send("35=AJ|693=Y|694=6|23=B").hears("150=4|11=B|8113=declined")
    quoted.alder.firm_up_ioi({"id": c})
    quoted.advance(seconds=1)
    north.send(f"35=AJ|693=Z|694=1|23={c}").hears("35=6|26=C", "150=4|8113=no_answer", "35=j|8113=too_late")


def test_d4_d6_a_trader_sees_an_ioi_and_only_a_human_firms_it_up(fix, quoted):
    alder = fix("alder")
    birch = Dialled("birch", quoted.issue_key("birch", "read", "trade")).log_on()
    for client in (alder, birch):
        client.send("35=6|23=buy|28=N|55=MAPL|54=1|27=100000|8110=Y").hears("150=0|8110=Y")
    uid = quoted.north.send_ioi(recipients=["alder", "birch"], note="Hi\x0127=1 é")["id"]
    for client in (alder, birch):
        client.hears(
            f"35=6|28=N|23={uid}|54=2|27=20000|115=north|453=|8107=potential|58=Hi?27=1 é|62=|215=|8111="
        )
    birch.send(f"35=AJ|693=R|694=1|23={uid}").hears("35=j|380=6|8113=missing_scope")
    alder.send(f"35=AJ|693=R|694=1|23={uid}|38=30000").hears(f"35=6|28=R|26={uid}|8112=30000")
    birch.hears(f"35=6|28=C|26={uid}|8113=|27=20000")

    quoted.north.firm_up_ioi({"id": uid})
    alder.hears("150=F|11=buy|32=20000|151=80000|8101=indication", "35=6|28=C|8113=filled")
    alder.hears_nothing()
    birch.hears_nothing()


def test_m5_a_conditional_is_asked_to_firm_up_and_shown_no_size_or_name(fix, quoted):
    north = fix("north")
    uid = north.order("C", "40=P|18=M|8102=Y", quantity=9_000, price=None)[37]
    north.send("35=AJ|693=R|694=6|23=C").hears("35=j|8113=not_invited")
    quoted.alder.mid("sell", 4_000, meets_conditionals=True)
    north.hears(f"35=6|8111=Y|8101=mid|23={uid}|26=C|54=2|27=9000|448=|62=20260302-15:00:01.000")
    north.send(f"35=AJ|693=R|694=1|23={uid}|38=6000")
    north.hears("150=D|8112=6000|8113=firmed_up", "150=F|32=4000|151=5000|8112=2000")
    quoted.advance(seconds=1)
    north.hears("150=D|8112=0|8113=firm_up_ended")
    quoted.alder.mid("sell", 4_000, meets_conditionals=True)
    north.hears("35=6|27=5000")
    north.send(f"35=AJ|693=S|694=6|23={uid}").hears("150=4|11=S|41=C")


def test_n2_an_oms_keeps_an_indication_and_hears_each_execution_once(fix, quoted):
    quoted.birch.had("sell", "MAPL", 50_000)
    alder = fix("alder")
    alder.send(f"35=6|23=A|28=N|55=MAPL|54=1|27=100000|{TO_ALDER}").hears("35=j|8113=unknown_field")
    alder.send("35=6|23=A|28=N|55=MAPL|54=1|27=100000|44=50.10|110=6000|8108=10000")
    indication = {"id": alder.hears("150=0|11=A|38=100000|151=90000|44=50.10|110=6000|8109=Y")[37]}
    alder.send("35=6|23=B|28=R|26=A|8108=20000|44=0").hears("150=5|11=B|41=A|151=80000|44=|110=6000")
    alder.send("35=6|23=C|28=R|26=B|27=100000").hears("150=5|11=C|41=B")
    alder.send("35=6|23=X|28=R|26=C|54=2").hears("35=j|8113=not_amendable")

    quoted.alder.invite(indication, limit="50.05")  # E7: its order's fill is the indication's.
    quoted.cedar.mid("sell", 30_000)
    fill = alder.hears("150=F|11=C|32=30000|14=30000|151=50000|8114=mid")
    quoted.dogwood.sell("MAPL", 50_000)
    quoted.alder.propose(50_000, "mid")
    quoted.dogwood.accept(50_000)
    alder.hears("150=F|14=80000|151=0|39=2|8114=negotiation")
    quoted.compliance.post(f"tape/{fill[527]}/bust/", reason="Error")
    alder.hears("150=H|14=50000|151=30000|39=1")
    alder.send("35=6|23=D|28=C|26=A").hears("150=4|11=D|41=C|151=0")
    alder.hears_nothing()
    assert quoted.alder.reread(indication)["status"] == "cancelled"


def test_n2_an_order_that_draws_on_an_indication_has_the_fill_and_the_indication_is_restated(fix, quoted):
    alder = fix("alder")
    quoted.alder.mid("buy", 100_000, indication=quoted.alder.buy("MAPL", 100_000)["id"])
    alder.hears("150=0|8101=indication", "150=0|8101=mid")
    quoted.cedar.mid("sell", 30_000)
    alder.hears("150=F|8101=mid|32=30000|151=70000", "150=D|8101=indication|32=|14=30000|151=70000")
    alder.hears_nothing()


def test_g1_g12_a_drop_copy_has_the_fills_that_a_supervisor_may_see_and_no_other(fix, quoted):
    quoted.add_user("alder-risk", "supervisor", "alder")
    quoted.north.bid(100, "50.00")
    quoted.south.offer(100, "50.00")  # Before its first logon.
    risk, alder_risk, colleague = fix("north-risk"), fix("alder-risk"), fix("alder2")
    quoted.north.bid(300, "50.00", client_id="A")
    quoted.south.offer(100, "50.00")
    fill = risk.hears("150=F|797=Y|448=north|452=12|11=A|38=300|14=100|151=200")
    risk.drop()

    indication, _ = quoted.matched("MAPL", 20_000, 20_000)  # Its clients, but not under its number.
    quoted.alder.propose(10_000, "mid")
    quoted.birch.accept(10_000)
    quoted.alder.change(indication, ioi=True)
    for dealer in (quoted.south, quoted.north):
        ioi = dealer.send_ioi(5_000)
        quoted.alder.firm_up_ioi(ioi)
        dealer.firm_up_ioi(ioi)
    quoted.compliance.post(f"tape/{fill[527]}/bust/", reason="Error")

    risk.dial().log_on().read()
    copies = {each[17]: each for each in risk.inbox}
    seen = [each["id"] for each in quoted.north_risk.rows("trades/")[2:]]
    assert sorted(each[17] for each in risk.inbox) == sorted([*seen, f"{fill[17]}-1"]) and len(seen) == 4
    copies[f"{fill[17]}-1"].has(f"150=H|19={fill[17]}|14=0|151=200")
    assert not any(indication["id"] in each.text for each in risk.inbox)
    alder_risk.hears("448=alder|8114=negotiation|32=10000", "8114=ioi", "8114=ioi")
    colleague.hears_nothing()
