"""docs/fix.md is true."""

import re
from pathlib import Path

import pytest

from tests.upstairs.gateway.client import pairs
from upstairs.gateway.explain import explain
from upstairs.gateway.tags import LAST_STANDARD_TAG, Tag

GUIDE = (Path(__file__).resolve().parents[3] / "docs/fix.md").read_text()
EXCHANGES = dict(
    re.findall(r"^### ([^\n]+)\n(?:(?!###).)*?```fix\n(.*?)```", GUIDE, re.DOTALL | re.MULTILINE)
)


@pytest.mark.parametrize("title", EXCHANGES)
def test_a_worked_exchange_goes_as_written(oms, quoted, title):
    lines = [line.split(maxsplit=2) for line in EXCHANGES[title].splitlines()]
    names = {name for name, _, _ in lines} - {"clock"}
    clients, ids = {name: oms(name, "8121=Y" if "8115=" in EXCHANGES[title] else "") for name in names}, {}
    for name, way, text in lines:
        text = re.sub(r"<\w+>", lambda found: ids.get(found[0], found[0]), text)
        if name == "clock":
            quoted.advance(seconds=float(text.split()[0]))
        elif way == "→":
            clients[name].send(text)
        else:
            heard = clients[name].hears(re.sub(r"\d+=<\w+>", "", text))
            ids.update({value: heard[int(tag)] for tag, value in pairs(text) if value.startswith("<")})
    for client in clients.values():
        client.hears_nothing()


def test_the_explanation_is_what_the_command_prints():
    pasted, printed = re.search(r"\$ upstairs fix explain '(.*?)'\n(.*?)\n```", GUIDE, re.DOTALL).groups()
    assert explain(pasted, on_a_venue=False).text == printed


def test_every_tag_outside_the_standard_is_in_the_guide():
    assert len(EXCHANGES) >= 5
    assert [tag for tag in Tag if tag > LAST_STANDARD_TAG and f"{tag.value} {tag.name}" not in GUIDE] == []
