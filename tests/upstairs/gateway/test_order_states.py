"""The standard's order state change matrices, in both versions. D1 to D16 are from FIX 4.2's Appendix D.

A row is what a report must say: ClOrdID, OrigClOrdID, ExecType, OrdStatus, OrderQty, CumQty and LeavesQty.
Where the versions differ, 4.4's code comes before a slash and 4.2's after it.
Long Life gives the pending states.
"""

import pytest

COLUMNS = (11, 41, 150, 39, 38, 14, 151)


class Scene:
    def __init__(self, client, market):
        self.client, self.market, self.is_4_2 = client, market, client.version == "FIX.4.2"

    def enter(self, terms=""):
        self.client.send(f"35=D|11=X|55=MAPL|54=1|38=10000|40=2|44=50.00|{terms}")
        self.row("X - 0 0 10000 0 10000")

    def fill(self, quantity):
        self.market.south.offer(quantity, "50.00")

    def replace(self, ids, quantity):
        new, old = ids.split()
        self.client.send(f"35=G|11={new}|41={old}|55=MAPL|54=1|38={quantity}|40=2|44=50.00")

    def cancel(self):
        self.client.send("35=F|11=Y|41=X|55=MAPL|54=1")

    def row(self, text, transaction=0):
        values = [each.split("/")[-1 if self.is_4_2 else 0].strip("-") for each in text.split()]
        fields = "|".join(f"{tag}={value}" for tag, value in zip(COLUMNS, values, strict=True))
        return self.client.hears(f"35=8|{fields}|20={transaction if self.is_4_2 else ''}")

    def part_filled(self, terms=""):
        self.enter(terms)
        self.fill(1_000)
        return self.row("X - F/1 1 10000 1000 9000")

    def wait(self):
        self.market.advance(seconds=1.05)


@pytest.fixture
def scene(oms, quoted, version):
    yield (scene := Scene(oms("north", version=version), quoted))
    scene.client.hears_nothing()


def test_d1_d5_d8_d9_a_filled_order_can_be_neither_cancelled_nor_replaced(scene):
    scene.part_filled()
    scene.fill(9_000)
    scene.row("X - F/2 2 10000 10000 0").has("32=9000")
    scene.cancel()
    scene.client.hears("35=9|11=Y|41=X|39=2|434=1|102=0")
    scene.replace("Y X", 12_000)
    scene.client.hears("35=9|11=Y|41=X|39=2|434=2|102=0")


def test_d2_a_day_order_ends_at_the_close_as_expired_where_the_matrix_has_done_for_day(scene):
    scene.part_filled()
    scene.market.advance(hours=6)
    scene.row("X - C C 10000 1000 0")


def test_d3_d4_fills_while_a_cancel_is_pending_keep_the_old_id(scene):
    scene.part_filled("7735=Y")
    scene.cancel()
    scene.row("Y X 6 6 10000 1000 9000")
    scene.fill(1_000)
    scene.row("X - F/1 6 10000 2000 8000")
    scene.wait()
    scene.row("Y X 4 4 10000 2000 0")


def test_d6_d13_d14_a_replace_that_is_refused_leaves_the_last_accepted_id(scene):
    scene.enter()
    scene.replace("Y X", 11_000)
    scene.row("Y X 5 0/5 11000 0 11000")
    scene.fill(1_000)
    scene.row("Y - F/1 1 11000 1000 10000")
    scene.replace("Z Y", 0)
    scene.client.hears(f"35=9|11=Z|41=Y|39=1|102={2 if scene.is_4_2 else 99}")
    scene.replace("W Y", 8_000)
    scene.row("W Y 5 1 8000 1000 7000")


@pytest.mark.parametrize("quantity", [12_000, 8_000])
def test_d7_d10_fills_while_a_replace_is_pending_keep_the_old_terms(scene, quantity):
    scene.part_filled("7735=Y")
    scene.replace("Y X", quantity)
    scene.row("Y X E E 10000 1000 9000")
    scene.fill(100)
    scene.row("X - F/1 E 10000 1100 8900")
    scene.wait()
    scene.row(f"Y X 5 1 {quantity} 1100 {quantity - 1100}")


@pytest.mark.parametrize("filled", [7_000, 8_000])
@pytest.mark.parametrize("pends", [False, True])
def test_d11_d12_l7_a_replace_to_what_has_filled_or_less_makes_the_order_filled(scene, filled, pends):
    scene.enter("7735=Y" if pends else "")
    scene.fill(filled)
    scene.replace("Y X", 7_000)
    scene.row(f"X - F/1 1 10000 {filled} {10_000 - filled}")
    if pends:
        scene.row(f"Y X E E 10000 {filled} {10_000 - filled}")
        scene.wait()
    scene.row(f"Y X 5 2 {filled} {filled} 0")
    scene.client.send("35=H|11=Y|55=MAPL|54=1")
    scene.row(f"Y - I/2 2 {filled} {filled} 0", transaction=3)
    assert scene.market.depth() == ([], [])


def test_d16_replaces_in_a_chain_act_in_turn(scene):
    scene.part_filled("7735=Y")
    scene.replace("Y X", 8_000)
    scene.replace("Z Y", 7_000)
    scene.row("Y X E E 10000 1000 9000")
    scene.row("Z X E E 10000 1000 9000")
    scene.wait()
    scene.row("Y X 5 E 8000 1000 7000")
    scene.row("Z Y 5 1 7000 1000 6000")


def test_a_change_that_was_not_asked_for_here_has_no_original_id(scene):
    order = {"id": scene.part_filled()[37]}
    scene.market.north.amend(order, quantity=9_000)
    scene.row("X - D 1 9000 1000 8000").has(f"378={4 if scene.is_4_2 else 99}")
    scene.market.north.pull(order)
    scene.row("X - 4 4 9000 1000 0")


def test_a_duplicate_or_a_resend_is_told_how_the_first_order_stands(scene):
    scene.part_filled()
    scene.client.send("35=D|11=X|55=MAPL|54=1|38=15000|40=2|44=50.00")
    scene.row("X - 8 1 10000 1000 9000").has("103=6")
    scene.client.send("35=D|97=Y|11=X|55=MAPL|54=1|38=10000|40=2|44=50.00")
    scene.row("X - I/1 1 10000 1000 9000", transaction=3)


def test_the_status_or_cancel_of_an_unknown_order_has_every_required_tag(scene):
    scene.client.send("35=H|11=X|55=MAPL|54=2")
    scene.row("X - I/8 8 - 0 0", transaction=3).has("103=5|17=0|55=MAPL|54=2")
    scene.client.send("35=H|37=none").hears("39=8|55=[N/A]|54=1")
    scene.client.send("35=F|11=Y|37=none").hears("35=9|41=NONE|102=1|39=8")


@pytest.mark.parametrize(("time_in_force", "filled"), [(4, 0), (3, 1_000)])
def test_what_cannot_fill_at_once_is_cancelled(scene, time_in_force, filled):
    scene.fill(1_000)
    scene.enter(f"59={time_in_force}")
    if filled:
        scene.row("X - F/1 1 10000 1000 9000")
    scene.row(f"X - 4 4 10000 {filled} 0")


def test_g10_a_correction_and_a_bust_name_the_report_and_put_nothing_back_in_the_book(scene):
    fill = scene.part_filled()
    trade = fill[8527 if scene.is_4_2 else 527]
    scene.market.compliance.post(f"tape/{trade}/correct/", reason="Typo", quantity=500)
    corrected = scene.row("X - G/1 1 10000 500 9000", transaction=2).has(f"19={fill[17]}|32=500")
    scene.market.compliance.post(f"tape/{trade}/bust/", reason="Error")
    scene.row("X - H/1 0 10000 0 9000", transaction=1).has(f"19={corrected[17]}")
