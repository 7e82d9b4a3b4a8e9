"""A wheel holds all that a venue needs, and Django finds it there."""

import os
import subprocess
import sys
from pathlib import Path
from zipfile import ZipFile

ROOT = Path(__file__).resolve().parent.parent
FIND_THE_ASSETS = """
import django
django.setup()
from django.contrib.staticfiles.finders import find
from django.template.loader import get_template
print(get_template("server/sign_in.html").origin.name, find("icon.svg"), sep="\\n")
"""


def files_under(*folders):
    found = (path.relative_to(ROOT) for folder in folders for path in folder.rglob("[!.]*") if path.is_file())
    return {path.as_posix() for path in found if "__pycache__" not in path.parts}


def test_a_wheel_has_every_package_template_and_static_file(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "--target", "wheel", "--directory", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True)
    (path,), installed = tmp_path.glob("*.whl"), tmp_path / "site-packages"
    with ZipFile(path) as wheel:
        wheel.extractall(installed)  # That is all that installing does with a pure wheel's packages.
        held = {name for name in wheel.namelist() if ".dist-info/" not in name}

    packages = [each.parent for each in ROOT.glob("*/__init__.py") if each.parent.name != "tests"]
    assets = {f"upstairs_assets/{name}" for name in files_under(ROOT / "templates", ROOT / "static")}
    assert held == files_under(*packages) | assets

    environment = os.environ | {"PYTHONPATH": str(installed), "DJANGO_SETTINGS_MODULE": "venue.settings"}
    found = subprocess.check_output(
        [sys.executable, "-c", FIND_THE_ASSETS], cwd=tmp_path, env=environment, text=True
    )
    assert found.splitlines() == [
        str(installed / "upstairs_assets" / name)
        for name in ("templates/server/sign_in.html", "static/icon.svg")
    ]
