"""The lit book on the full stack."""

import json
import random
import signal
from datetime import timedelta

import pytest
from websockets.exceptions import InvalidStatus

from tests.scenes import at
from tests.stack import Stack, eventually, hear
from tests.trading.ledger.test_storage import any_commands

AT = ("--at", "2026-03-02T10:00:00-05:00")


def market_socket(venue, query):
    return venue.socket("fir", path=f"/ws/v1/market/?{query}")


def test_the_market_socket_sends_a_snapshot_then_numbered_updates_and_nothing_for_hidden_orders(sandbox):
    sandbox.north.offer(500, "10.05", "LOON")
    with market_socket(sandbox, "symbols=loon") as socket:
        snapshot = json.loads(socket.recv(timeout=20))
        assert snapshot == {"seq": 1, "type": "book.snapshot", "data": sandbox.fir.get("books/LOON/")}
        sandbox.north.bid(500, "9.00", "LOON", display_quantity=0)
        sandbox.north.bid(100, "49.00")
        sandbox.south.bid(200, "10.05", "LOON")
        trade, update = (json.loads(socket.recv(timeout=20)) for _ in range(2))
        assert trade == {"seq": 2, "type": "trade.printed", "data": sandbox.fir.rows("tape/?symbol=LOON")[-1]}
        assert (update["seq"], update["data"]["asks"]) == (3, [{"price": "10.05", "quantity": 300}])
        sandbox.compliance.post(f"tape/{trade['data']['id']}/bust/", reason="Test")
        assert hear(socket, "trade.busted")["seq"] == 4
    for query in ("symbols=NOPE", "depth=0", "interval_ms=1"):
        with pytest.raises(InvalidStatus):
            market_socket(sandbox, query)
    with pytest.raises(InvalidStatus):
        sandbox.socket(path="/ws/v1/market/")


def test_a_slow_reader_gets_every_trade_but_fewer_books(sandbox):
    with market_socket(sandbox, "symbols=LOON&interval_ms=4000") as socket:
        hear(socket, "book.snapshot")
        sandbox.north.offer(1_000, "10.00", "LOON")
        for _ in range(9):
            sandbox.south.bid(100, "10.00", "LOON")
        frames = [json.loads(socket.recv(timeout=20))]
        while frames[-1]["data"].get("asks") != [{"price": "10.00", "quantity": 100}]:
            frames.append(json.loads(socket.recv(timeout=20)))
    kinds = [frame["type"] for frame in frames]
    assert kinds.count("trade.printed") == 9 and kinds.count("book.updated") < 5


def test_l11_closing_the_last_socket_starts_the_five_seconds(sandbox):
    sandbox.maker.patch("me/", cancel_on_disconnect=True)
    with sandbox.socket("maker"):
        order = sandbox.maker.bid(100, "9.00", "LOON")
        with sandbox.socket("maker"):
            pass
        sandbox.advance(seconds=10)
        assert sandbox.maker.order(order)["status"] == "open"
    assert (
        eventually(lambda: sandbox.advance(seconds=5) or sandbox.maker.order(order)["reason"])
        == "disconnected"
    )


def test_the_replay_command_checks_each_fill_and_names_a_line_that_differs(sandbox, tmp_path):
    flow = """action,order,side,quantity,price,fills
        new,1,sell,18,585.33,
        new,2,sell,30,585.33,
        amend,1,,10,,
        take,,buy,10,585.33,1
        take,,buy,5,585.33,2
        new,3,buy,7,585.00,
        cancel,3,,,,
    """
    (file := tmp_path / "flow.csv").write_text(flow)
    done = sandbox.command("replay", file)
    assert (done.returncode, "2 of 2 takes filled as recorded; 1 orders rest" in done.stdout) == (0, True)
    assert "7 of 7 commands" in done.stderr
    again = sandbox.command("replay", file)  # What the first left in the book now stands in the way.
    assert (again.returncode, "line 5: the take did not fill as recorded" in again.stdout) == (1, True)
    file.write_text(flow + "buy,4,,,,\n")
    assert "Line 9: the action must be" in sandbox.command("replay", file).stderr


def test_the_start_of_the_real_order_flow_through_the_api(sandbox, real_file, tmp_path):
    lines = real_file("aapl-order-flow.csv").read_text().splitlines()[:601]
    (file := tmp_path / "flow.csv").write_text("\n".join(lines))
    takes = sum(line.startswith("take") for line in lines)
    assert (
        takes > 20
        and f"{takes} of {takes} takes filled as recorded" in sandbox.command("replay", file).stdout
    )


@pytest.mark.long
def test_two_processes_that_take_turns_agree_with_one_and_l14s_queue_survives_a_kill(start):
    first = start("sandbox", *AT)
    second = Stack("sandbox", first.data, [], first.environment)  # Only to send to another web process.
    second.keys, second.http.base_url = first.keys, f"http://127.0.0.1:{first.run_role('web').port}"

    def play(symbol, venues):
        dice, sent, answers = random.Random(7), {"north": [], "south": []}, []
        for turn in range(24):
            name = dice.choice(list(sent))
            commands = [
                {
                    **each,
                    "client_id": symbol + each["client_id"],
                    **({"symbol": symbol} if "symbol" in each else {}),
                }
                for each in any_commands(dice, sent[name])
            ]
            for result in getattr(venues[turn % len(venues)], name).batch(*commands):
                answers.append(
                    [
                        result.get("order", {}).get(field)
                        for field in ("status", "filled_quantity", "average_price")
                    ]
                )
        return answers, first.prints(symbol), first.depth(symbol)

    assert play("LOON", [first, second]) == play("HIGH", [first])
    assert len(first.prints("LOON")) > 15

    order = first.north.pull(first.north.bid(100, "50.00", long_life=True))
    first.stop(signal.SIGKILL)
    assert first.start().north.order(order)["pending"] == "cancel"
    first.advance(seconds=1.02)
    assert first.north.order(order)["status"] == "cancelled"


def test_l10_l14_celery_alone_runs_the_opening_and_a_queued_cancel(real_time_sandbox):
    venue = real_time_sandbox
    markets = venue.feed.get("hours/")["markets"]
    (opens_at,) = [at(market["next_opens_at"]) for market in markets if market["calendar"] == "TSX"]
    venue.go_to((opens_at - timedelta(minutes=30)).isoformat())
    with venue.socket("north") as socket:
        order = venue.north.bid(300, "50.00", long_life=True)
        venue.south.offer(100, "50.00")
        venue.go_to((opens_at - timedelta(seconds=2)).isoformat())
        assert hear(socket, "trade.executed")["at"] == opens_at.replace(hour=9, minute=30).isoformat()
        assert venue.north.pull(order)["pending"] == "cancel"
        assert hear(socket, "order.cancelled")["data"]["filled_quantity"] == 100
