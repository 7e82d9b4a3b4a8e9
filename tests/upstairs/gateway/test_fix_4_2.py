"""What FIX 4.2 says differently. The order states of both versions are in test_order_states.py."""

from tests.scenes import MM
from tests.upstairs.gateway.dialled import Dialled

OLDER = "FIX.4.2"


def test_c2_orders_on_the_close_are_order_types(oms, quoted):
    alder = oms("alder", version=OLDER)
    for number, (sent, heard) in enumerate(
        [("40=B|44=100", "40=B"), ("40=5", "40=5"), ("40=A|44=0", "40=5")]
    ):
        alder.order(number, f"55=USTX|{sent}", quantity=MM, price=None).has(f"150=0|{heard}|59=0|8101=cross")
    alder.send(f"35=G|11=B|41=0|38={2 * MM}|40=B|44=100|59=0").hears("150=5|40=B")


def test_requests_that_came_with_4_4_are_answered_in_messages_that_4_2_has(oms, quoted):
    north, risk = oms("north", version=OLDER), oms("north-risk", version=OLDER)
    quoted.alder.buy("MAPL", 100_000, ioi=True)
    north.send("35=6|23=I|28=N|55=MAPL|54=2|27=20000|8107=potential|215=1|216=1|217=alder")
    quoted.alder.firm_up_ioi({"id": (uid := north.hears("150=0")[37])})
    north.hears("35=6|8111=Y|217=alder")
    north.send(f"35=AJ|693=R|694=1|23={uid}").hears("150=2|20=0|32=20000")
    risk.hears("150=2|8797=Y|109=north")

    north.order("A")
    north.send("35=AF|584=S|585=1|55=MAPL|54=1").hears("20=3|11=A")
    north.send("35=q|11=M|530=1|55=NOPE").hears("35=j|372=q|379=M|380=2")
    north.send("35=q|11=M|530=7").hears("35=8|150=4|11=A")
    north.send("35=D|11=B|11=C").hears("35=3|371=11|373=")


def test_a_session_changes_version_only_by_a_reset_and_never_in_the_middle(oms, quoted):
    north = oms("north")
    north.order("A")
    north.drop()
    older = Dialled("north", north.key, version=OLDER)
    older.send(f"35=A|98=0|108=30|554={north.key}", 3)
    assert "141=Y" in older.hears("8=FIX.4.2|35=5")[58]
    older.dial().log_on("141=Y")
    quoted.south.offer(100, "50.00")
    older.hears("8=FIX.4.2|11=A|150=1")
    older.send("35=2|7=2|16=0").hears("8=FIX.4.2|43=Y|150=1|20=0")
    older.send("35=0", version="FIX.4.4").hears("35=5|58=Incorrect BeginString")
