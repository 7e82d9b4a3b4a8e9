"""From an alert's story to a closed case that a stranger can verify; the queue; and records requests."""

import csv
import hashlib
import io
import json
import subprocess
import sys
import zipfile

import pytest

from tests.scenes import MM, refused, some
from tests.upstairs.console.test_trail import look
from upstairs.console.records_archive import make_archives
from upstairs.server import archives
from venue.alerts.models import Alert, Case, SurveillanceSettings
from venue.models import JournalEntry

HOSTILE = '=1+1 <script>alert("x")</script>'


@pytest.fixture
def faded(quoted):
    """north fades on 400,000 and lifts the offer, the price rises, and south trades with itself."""
    quoted.south.offer(60_000, "50.01")
    quoted.alder.buy("MAPL", MM, ioi=True)
    ioi = quoted.north.send_ioi(400_000, note=HOSTILE)
    quoted.advance(seconds=3)
    quoted.alder.firm_up_ioi(ioi)
    quoted.advance(seconds=2)
    quoted.north.bid(100, "49.00", account=HOSTILE)
    quoted.north.bid(50_000, "50.01")
    quoted.south.bid(10_000, "50.01")
    quoted.advance(seconds=30)
    quoted.quote("MAPL", "50.09", "50.13")
    quoted.advance(seconds=30)
    assert quoted.alerts() == ["trading_after_fading", "wash_trades"]
    return quoted


def verified(content, tmp_path, *heads):
    """By the archive's own script, in a Python that cannot import the venue."""
    (tmp_path / "a.zip").write_bytes(content)
    (tmp_path / "heads").write_text(" ".join(heads))
    zipfile.ZipFile(io.BytesIO(content)).extract("verify.py", tmp_path)
    command = [sys.executable, "-IS", "verify.py", "a.zip", "heads"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    return done.returncode, done.stdout + done.stderr


def forged(archive, change, *, mend_the_manifest):
    files = {name: archive.read(name) for name in archive.namelist()}
    files["journal.jsonl"] = change(files["journal.jsonl"])
    if mend_the_manifest:
        manifest = json.loads(files["manifest.json"])
        manifest["files"]["journal.jsonl"]["sha256"] = hashlib.sha256(files["journal.jsonl"]).hexdigest()
        files["manifest.json"] = json.dumps(manifest)
    with zipfile.ZipFile(content := io.BytesIO(), "w") as copy:
        for name, data in files.items():
            copy.writestr(name, data)
    return content.getvalue()


def test_an_alert_tells_its_story_and_its_case_exports_as_a_file_that_proves_itself(faded, tmp_path):
    alert = Alert.objects.get(kind="trading_after_fading")
    page = look(faded, f"venue/alert/{alert.pk}/change/")
    story = page.context_data["story"]
    (scene,) = story.scenes
    assert [(row.number, row.kind) for row in scene.rows] == [
        *((1, "invitation"), (2, "invitation"), (3, "firm-up"), (4, "cancel")),
        *((0, "order"), (5, "order"), (6, "trade")),
    ]
    assert scene.rows[3].text == "The IOI was cancelled: the dealer did not answer within the second."
    assert [mark["x"] for mark in scene.chart.marks] == sorted(mark["x"] for mark in scene.chart.marks)
    assert story.worth.after == [("1 s", -500), ("1 min", 5_000), ("10 min", None)]
    assert story.forgone.after == [("1 s", 0), ("1 min", -46_000), ("10 min", None)]
    assert b"<script>alert" not in page.content and b"&lt;script&gt;alert" in page.content

    faded.console("venue/alert/decide/", do="case", alerts=[alert.pk])
    case = Case.objects.get()
    faded.console(f"cases/{case.pk}/", do="close", resolution="sent_to_regulator", note=HOSTILE)
    assert Alert.objects.get(pk=alert.pk).resolution == "sent_to_regulator"
    content = look(faded, f"cases/{case.pk}/export/").content
    archive = zipfile.ZipFile(io.BytesIO(content))
    html = archive.read("case.html").decode()
    assert alert.sentence in html and "<script" not in html and "href=" not in html
    assert json.loads(archive.read("case.json"))["note"] == HOSTILE

    entries = [json.loads(line) for line in archive.read("journal.jsonl").splitlines()]
    assert {"ioi.send", "order.enter", "alert.raise", "case.close"} <= {entry["command"] for entry in entries}
    head = JournalEntry.objects.get(command="case.close").hash
    code, said = verified(content, tmp_path, head)
    assert code == 0 and JournalEntry.objects.get(command="case.export").request["manifest_sha256"] in said
    for change, mended, fault in [
        (lambda lines: lines.replace(b"400000", b"400001"), False, "not as the manifest"),
        (lambda lines: lines.replace(b"400000", b"400001"), True, "does not have its hash"),
        (lambda lines: lines.partition(b"\n")[2], True, "fewer entries"),
    ]:
        code, said = verified(forged(archive, change, mend_the_manifest=mended), tmp_path)
        assert code == 1 and fault in said


def test_the_queue_remembers_its_filters_and_acts_in_bulk(faded):
    browser, page = faded.browser("compliance"), "/console/venue/alert/"

    def queued(query=""):
        return [alert.kind for alert, _ in browser.get(page + query).context_data["rows"]]

    faded.north.bid(50, "50.13")
    faded.north.bid(60, "50.13")  # No survey has seen these.
    assert set(queued()[2:]) == {"split_order", "several_odd_lots"}
    assert queued("?member=south") == queued() == ["wash_trades"]
    assert queued("?member=nobody&severity=high") == ["trading_after_fading", "wash_trades"]
    low = list(Alert.objects.of_severity("low").values_list("pk", flat=True))
    browser.post(f"{page}decide/", {"do": "assign", "alerts": low})
    assert len(queued("?state=mine")) == 2
    refusal = browser.post(f"{page}decide/", {"do": "close", "alerts": low}, follow=True)
    assert b"Choose a reason." in refusal.content
    browser.post(f"{page}decide/", {"do": "close", "alerts": low, "resolution": "false_alarm"})
    assert queued() == [] and len(queued("?state=closed")) == 2


def test_a_threshold_is_tried_on_past_days_without_being_saved(faded):
    faded.advance(days=3)
    browser, page = faded.browser("compliance"), "/console/venue/surveillancesettings/1/change/"
    form = browser.get(page).context_data["adminform"].form.initial
    tried = browser.post(page, {**form, "wash_trades": 2, "pull_backs": 1, "_try": "1"}).context_data["trial"]
    assert [some(row, "title", "now", "tried") for row in tried] == [
        ("Wash trades", 1, 0),
        ("Trader pulls back", 0, 0),
    ]
    assert SurveillanceSettings.current().wash_trades == 1


def test_cases_and_records_requests_over_the_api(faded, tmp_path):
    staff, client = faded.compliance, faded.client(faded.keys["compliance"])
    first, second = (alert["id"] for alert in staff.rows("alerts/"))
    case = staff.post("cases/", alerts=[first], client_id="c")
    assert staff.post("cases/", alerts=[first], client_id="c") == case
    assert staff.post(f"cases/{case['id']}/add/", alerts=[second])["alerts"] == [first, second]
    staff.post(f"cases/{case['id']}/close/", resolution="no_breach")
    assert staff.rows("alerts/?status=open") == staff.rows("cases/?status=open") == []
    with refused("no_change", saying="closed case"):
        staff.post("cases/", alerts=[first])
    exported = client.get(f"/api/v1/cases/{case['id']}/export/", headers={"Accept": "application/zip"})
    assert verified(exported.content, tmp_path)[0] == 0

    faded.birch.buy("LOON", 10_000)
    with refused("invalid", field="until"):
        staff.post("exports/", since="2026-03-02", until="2026-03-01")
    asked = staff.post("exports/", member="north", symbol="MAPL", since="2026-03-02", until="2026-03-02")
    with refused("not_ready"):
        staff.get(f"exports/{asked['id']}/file/")
    make_archives()
    content = b"".join(client.get(f"/api/v1/exports/{asked['id']}/file/").streaming_content)
    ready = staff.get(f"exports/{asked['id']}/")
    assert some(ready, "status", "percent", "sha256") == ("ready", 100, hashlib.sha256(content).hexdigest())
    assert verified(content, tmp_path)[0] == 0
    archive = zipfile.ZipFile(io.BytesIO(content))

    def table(name):
        return list(csv.DictReader(io.StringIO(archive.read(name).decode("utf-8-sig"))))

    assert [some(row, "trader", "quantity") for row in table("orders.csv")] == [
        ("north", "100"),
        ("north", "50000"),
    ]
    assert table("orders.csv")[0]["account"] == f"'{HOSTILE}"
    assert [some(row, "buy_member", "sell_member") for row in table("trades.csv")] == [("north", "south")]
    assert {row["symbol"] for row in table("journal.csv")} == {"MAPL"} and table("indications.csv") == []
    faded.advance(days=31)
    faded.alerts()
    assert staff.get(f"exports/{asked['id']}/")["status"] == "expired"


def test_an_export_still_verifies_when_earlier_days_have_been_archived_and_dropped(faded, tmp_path):
    faded.advance(days=1)
    faded.north.bid(100, "49.00")
    archives.seal(tmp_path / "old.zip", faded.now.date())
    archives.drop(tmp_path / "old.zip")
    asked = faded.compliance.post("exports/", since="2026-03-02", until="2026-03-03")
    make_archives()
    answer = faded.client(faded.keys["compliance"]).get(f"/api/v1/exports/{asked['id']}/file/")
    content = b"".join(answer.streaming_content)
    assert verified(content, tmp_path)[0] == 0
    manifest = json.loads(zipfile.ZipFile(io.BytesIO(content)).read("manifest.json"))
    assert manifest["journal_is_archived_before"] == "2026-03-03"
    page = look(faded, f"venue/alert/{Alert.objects.get(kind='wash_trades').pk}/change/")
    assert b"The journal before 3 March 2026" in page.content
