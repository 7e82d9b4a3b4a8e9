import re
import subprocess
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent


def test_every_rule_in_the_rulebook_has_a_test_named_for_it():
    rules = set(re.findall(r"^- \*\*([A-Z][0-9]+)\b", (ROOT / "docs/rulebook.md").read_text(), re.MULTILINE))
    sources = "".join(path.read_text() for path in (ROOT / "tests").rglob("test_*.py"))
    tested = {word.upper() for name in re.findall(r"def test_(\w+)", sources) for word in name.split("_")}
    assert "B7" in rules and rules - tested == set()


def test_the_api_pages_first_trade_runs_as_written(sandbox):
    script = re.search(r"```sh\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)[1]
    place = {"VENUE": sandbox.url, "KEYS": str(sandbox.data / "keys.json"), "no_proxy": "127.0.0.1"}
    subprocess.run(["sh", "-ec", script], env=sandbox.environment | place, check=True, capture_output=True)
    fill = sandbox.alder.rows("trades/")[-1]
    assert (fill["quantity"], fill["price"], fill["at"]) == (2_000_000, "99.125", sandbox.now.isoformat())
