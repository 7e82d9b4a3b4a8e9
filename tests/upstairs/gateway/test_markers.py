from tests.scenes import some

LEI = "5493001KJTIIGC8Y1R12"
MARKED = f"54=5|1=fund|6750=BU|6751=T9|6763=SS|8027={LEI}|6774=022"


def test_r1_r3_markers_go_in_and_come_back_to_a_back_office(oms, quoted, version):
    alder = oms("alder", "8137=Y", version)
    alder.send(f"35=D|11=A|55=MAPL|38=200|40=2|44=50.01|{MARKED}").hears(f"150=0|{MARKED}")
    quoted.maker.bid(100, "50.01")
    money = "5001.00" if version == "FIX.4.4" else ""  # FIX 4.2's report has no NetMoney.
    alder.hears(f"32=100|{MARKED}|75=20260302|64=20260303|118={money}")
    (fill,) = quoted.alder.rows("trades/")
    assert some(fill, "side", "short", "significant_shareholder", "broker") == ("sell", True, True, "022")

    alder.send("35=G|11=B|41=A|55=MAPL|54=2|38=200|40=2|44=50.01|7729=0").hears("150=5|11=B|54=2|7729=0")
    alder.send("35=G|11=C|41=B|55=MAPL|54=2|38=200|40=2|44=50.01|6774=011").hears("35=9|8113=not_amendable")
    refusal = alder.send("35=D|11=D|55=MAPL|54=2|38=100|40=1|8027=ABC").hears("150=8")
    assert "tag 8027" in refusal[58]


def test_r1_an_indication_is_short_and_an_answer_cannot_say_otherwise(oms, quoted):
    alder = oms("alder", "8121=Y")
    alder.send("35=6|23=I|28=N|55=MAPL|54=2|27=30000").hears("150=0|54=2|6750=")
    quoted.birch.buy("MAPL", 30_000)
    propose = f"35=AJ|694=2|23={quoted.alder.match['id']}|54=5|38=30000|8133=Y"
    alder.hears("35=6")
    alder.send(f"{propose}|693=P").hears("35=j|8113=not_amendable")

    alder.send("35=6|23=J|28=R|26=I|55=MAPL|54=5|27=30000").hears("150=5|54=5")
    alder.send(f"{propose}|693=Q")
    quoted.birch.accept(30_000)
    assert quoted.alder.rows("trades/")[0]["short"]


def test_r3_a_drop_copy_has_the_fill_of_a_mid_order_and_not_the_order(oms, quoted):
    north = oms("north-risk", "8137=Y")
    quoted.alder.mid("sell", 90_000, short=True, client_id="secret")
    quoted.fir.mid("buy", 30_000)

    north.hears("150=F|797=Y|54=5|32=30000|38=30000|151=0|11=|6774=011")
    north.hears_nothing()
