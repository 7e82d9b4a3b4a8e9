"""What is registered by being imported must be named in `upstairs.server.wiring`."""

import ast
from pathlib import Path

import django

from upstairs.server import wiring
from venue.core import transaction
from venue.database import orm_internals

ROOT = Path(__file__).resolve().parents[1]
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text()
    for package in ("upstairs", "invitations", "trading", "venue")
    for path in (ROOT / package).rglob("*.py")
    if "migrations" not in path.parts
}


def decorated_with(decorator):
    return {
        (module, node.name)
        for module, source in SOURCES.items()
        for node in ast.parse(source).body
        if any(ast.unparse(each).startswith(f"{decorator}(") for each in getattr(node, "decorator_list", ()))
    }


def test_every_listener_is_listed_once_and_runs_in_the_listed_order():
    assert sorted((each.__module__, each.__name__) for each in wiring.LISTENERS) == sorted(
        decorated_with("on")
    )
    assert [listener for _, listener in transaction._listeners] == wiring.LISTENERS


def test_every_module_with_a_deadline_a_task_or_a_detector_is_listed():
    listed = {"deadline": wiring.DEADLINES, "app.task": wiring.TASKS, "detector": wiring.DETECTORS}
    for decorator, modules in listed.items():
        assert {module for module, _ in decorated_with(decorator)} == {each.__name__ for each in modules}


def test_the_orms_private_parts_are_used_in_one_module_and_were_checked_with_this_django():
    private = ("get_compiler", "_iterable_class", "get_related_populators", "_prepare_related_fields")
    users = {module for module, source in SOURCES.items() if any(name in source for name in private)}

    assert users == {orm_internals.__name__}
    assert django.VERSION[:2] == orm_internals.CHECKED_WITH_DJANGO, (
        "Compare venue/database/orm_internals.py with this Django's source, then raise CHECKED_WITH_DJANGO."
    )


def test_the_rules_packages_draw_no_page():
    drawing = (
        "django.shortcuts",
        "django.template",
        "django.contrib.admin",
        "from django.contrib import admin",
    )
    below = {
        module: source
        for module, source in SOURCES.items()
        if not module.startswith(("upstairs", "venue.settings"))
    }
    assert [module for module, source in below.items() if any(each in source for each in drawing)] == []
