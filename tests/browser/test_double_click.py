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


@pytest.mark.parametrize("name", ["Close", "Save"])
def test_a_button_that_closes_a_dialog_lets_no_second_click_through_to_the_page(alder, name):
    page, box = alder.page, alder.page.get_by_label("Take IOIs in MAPL")
    press(alder.row("MAPL"), "Edit")
    expect(alder.dialog).to_be_visible()
    click(page, button(alder.dialog, name), 1)
    expect(alder.dialog).to_be_hidden()

    click(page, box, 2)
    assert not box.is_checked()
    click(page, box, 1)
    expect(box).to_be_checked()


def test_the_second_click_on_a_button_that_opens_a_dialog_does_nothing_in_it(alder):
    click(alder.page, button(alder.row("MAPL"), "Edit"), 1)
    expect(alder.dialog).to_be_visible()
    in_pool = alder.dialog.get_by_label("In pool")

    click(alder.page, in_pool, 2)
    click(alder.page, button(alder.dialog, "Close"), 2)

    assert alder.dialog.is_visible() and in_pool.is_checked()


def test_a_double_click_still_selects_the_text_in_a_dialogs_field(alder):
    press(alder.row("MAPL"), "Edit")
    limit = alder.dialog.get_by_label("Limit")
    limit.fill("51")
    limit.dblclick(position={"x": 14, "y": 12})
    alder.page.keyboard.type("49")
    expect(limit).to_have_value("49")
