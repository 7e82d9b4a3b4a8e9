import re
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
SCRIPT = re.compile(r"```sh\n(.*?)```", re.DOTALL)


def test_every_rule_in_the_rulebook_has_a_test_named_for_it():
    rules = set(re.findall(r"^- \*\*([A-Z][0-9]+)\b", (ROOT / "docs/rulebook.md").read_text(), re.MULTILINE))
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    tested = {word.upper() for name in re.findall(r"def test_(\w+)", sources) for word in name.split("_")}
    assert "B7" in rules and rules - tested == set()


def run(script, venue, folder=ROOT):
    path = f"{Path(sys.executable).parent}:{venue.environment['PATH']}"
    place = {"VENUE": venue.url, "DIR": str(venue.data), "no_proxy": "127.0.0.1", "PATH": path}
    done = subprocess.run(
        ["sh", "-ec", script], env=venue.environment | place, cwd=folder, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


def test_every_link_between_pages_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            assert target.exists(), (page, name)
            if anchor:
                headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w-]", "", each.lower().replace(" ", "-")) for each in headings]


# What staff can do in the console. A real venue's clock cannot be moved, and it may be night or a holiday.
OPEN_THE_TSX = """upstairs django shell --data "$DIR" -v0 -c '
import time
from django.test import Client
from django.utils.timezone import localdate, localtime

while f"{localtime():%H:%M}" == "23:59":  # No session runs across midnight.
    time.sleep(1)
staff = Client(headers={"Host": "localhost"})
staff.force_login(User.objects.get(username="admin"))
day = {"calendar": "TSX", "day": localdate(), "opens": "00:00", "closes": "23:59:59", "reason": "A trial"}
assert staff.post("/console/venue/calendarday/add/", day).status_code == 302
'
"""


def test_an_operator_gets_from_an_empty_folder_to_a_first_trade(start, tmp_path):
    venue = start("serve", data=tmp_path / "an empty folder, with spaces")
    assert "upstairs user add" in venue.said
    setting_up, trading = re.findall(SCRIPT, (ROOT / "docs/operations.md").read_text())
    *setting_up, quoting = setting_up.splitlines(keepends=True)  # The quote comes last, so that it is fresh.
    said = run("".join([*setting_up, OPEN_THE_TSX, quoting, trading]), venue, tmp_path)
    assert re.findall(r'"status":"(\w+)"', said) == ["open", "filled"], said
    assert venue.sql("SELECT quantity, price FROM trading_trade") == [(25_000, 50)]


def test_the_oms_guide_runs_as_written(sandbox):
    said = run("".join(re.findall(SCRIPT, (ROOT / "docs/oms.md").read_text())), sandbox)
    (sandbox.data / "bookmark").unlink()  # Other tests share this folder.
    assert said.count("Bought 2,000,000 ACME31 at 99.125") == 1
    fill = sandbox.alder.rows("trades/")[-1]
    assert (fill["quantity"], fill["price"], fill["at"]) == (2_000_000, "99.125", sandbox.now.isoformat())
