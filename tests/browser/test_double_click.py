"""The second click of a double click acts on nothing, whatever the first has put under the pointer."""

import pytest
from playwright.sync_api import expect

from tests.browser.blotter import press


def click(page, target, count):
    """One click of a double click: `count` is 1 for the first, and 2 for the second."""
    box = target.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down(click_count=count)
    page.mouse.up(click_count=count)


def button(within, name):
    return within.get_by_role("button", name=name, exact=True)


@pytest.fixture
def alder(sandbox, window):
    sandbox.alder.buy("MAPL", 100_000)
    return window(sandbox, "alder")


def test_import_acts_once_and_nothing_under_the_dialog_hears_the_second_click(alder):
    page, imports = alder.page, []
    page.on("request", lambda request: "dry_run=false" in request.url and imports.append(request))
    press(page, "Upload")
    alder.dialog.get_by_label("Or paste").fill("Symbol\tSide\tQuantity\nLOON\tBuy\t50000")
    expect(alder.dialog).to_contain_text("Preview: 1 new")
    page.evaluate("window.clicks = []; addEventListener('click', ({ detail }) => clicks.push(detail))")

    click(page, button(alder.dialog, "Import"), 1)
    expect(alder.dialog).to_contain_text("Imported: 1 new")
    click(page, button(page, "Theme"), 2)

    assert page.evaluate("clicks") == [1]
    assert len(imports) == 1


def test_in_and_under_a_dialog_a_second_click_acts_on_nothing_but_still_selects_text(alder):
    page, box = alder.page, alder.page.get_by_label("Take IOIs in MAPL")
    for name in ("Close", "Save"):
        alder.row("MAPL").hover()
        click(page, button(alder.row("MAPL"), "Edit"), 1)
        expect(alder.dialog).to_be_visible()
        in_pool, limit = alder.dialog.get_by_label("In pool"), alder.dialog.get_by_label("Limit")
        click(page, in_pool, 2)
        click(page, button(alder.dialog, "Close"), 2)
        assert alder.dialog.is_visible() and in_pool.is_checked()

        limit.fill("51")
        limit.dblclick(position={"x": 14, "y": 12})
        page.keyboard.type("49")
        expect(limit).to_have_value("49")

        click(page, button(alder.dialog, name), 1)
        expect(alder.dialog).to_be_hidden()
        click(page, box, 2)
        assert not box.is_checked()
    click(page, box, 1)
    expect(box).to_be_checked()
