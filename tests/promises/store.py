"""`make release-record`: keep this version's schema, and a small venue with something live everywhere."""

import json
import os
import tempfile
from importlib.metadata import version
from pathlib import Path

from tests.promises.names import public_names
from tests.scenes import MM
from tests.stack import Stack

RELEASES = Path(__file__).with_name("releases")
USERS = ("alder", "birch", "cedar", "north", "south")
LISTS = (
    "indications",
    "matches",
    "targeted-invitations",
    "invitations",
    "orders",
    "trades",
    "tape",
    "events",
)


def play(venue, routes):
    """What it leaves live, `test_releases` finishes."""
    venue.quote("MAPL", "49.98", "50.02")
    venue.north.bid(900, "49.99", display_quantity=200, long_life=True, client_id="iceberg")
    venue.south.offer(340, "49.99")
    venue.cedar.closing("buy", MM, "100")
    venue.south.closing("sell", MM, "100")
    venue.cedar.had("buy", "BOLT29", MM)
    with venue.socket("cedar"):
        venue.birch.invite(venue.birch.sell("BOLT29", MM))
    venue.alder.buy("ACME31", 3 * MM)
    venue.birch.sell("ACME31", 3 * MM)
    venue.alder.propose(MM, "99")
    venue.birch.accept(MM)
    venue.alder.propose(MM, "99.5")
    if "/api/v1/iois/" in routes:
        venue.north_risk.set_controls("alder", daily_notional=900 * MM)
        venue.dogwood.had("sell", "MAPL", 50_000)
        venue.elm.invite(venue.elm.buy("MAPL", 50_000, ioi=True), limit="50.05")
        venue.north.send_ioi(recipients=["elm"])


def store(venue, folder):
    folder.mkdir(parents=True)  # A release's record is never replaced.
    schema = venue.http.get("/api/v1/schema/", headers={"Accept": "application/json"}).json()
    play(venue, schema["paths"])
    seen = {user: {name: getattr(venue, user).rows(f"{name}/") for name in LISTS} for user in USERS}
    (folder / "openapi.json").write_text(json.dumps(schema, separators=",:"))
    (folder / "seen.json").write_text(json.dumps(seen, separators=",:"))
    (folder / "names.json").write_text(json.dumps(public_names(RELEASES.parents[2]), separators=",:"))
    venue.command("backup", folder / "venue.zip").check_returncode()


if __name__ == "__main__":
    environment = {
        name: value for name, value in os.environ.items() if name not in ("DATABASE_URL", "REDIS_URL")
    }
    with tempfile.TemporaryDirectory() as data:
        sandbox = Stack("sandbox", Path(data), ["--at", "2026-03-02T10:00:00-05:00"], environment)
        try:
            store(sandbox.start(), RELEASES / version("upstairs"))
        finally:
            sandbox.stop()
