"""The files in deploy/, each checked by its own tool. The nginx sample carries the drill of two hosts."""

import json
import os
import re
import shutil
import subprocess
import sys

import httpx
import pytest
import yaml

from tests.outside import DEPLOY, kill
from tests.programs import program
from tests.stack import UPSTAIRS, answers, eventually, free_port, listens
from upstairs.server.launcher import servers

ROOT = DEPLOY.parent


def test_the_runbook_has_a_row_for_each_alert():
    alerts = re.findall(r"alert: (\w+)", (DEPLOY / "alerts.yml").read_text())
    assert (
        alerts and re.findall(r"^\| `(Upstairs\w+)`", (ROOT / "docs/runbook.md").read_text(), re.M) == alerts
    )


def check(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout + done.stderr


@pytest.mark.long
def test_promtool_takes_the_dashboards_queries_and_sees_each_alert_fire_only_when_it_should(tmp_path):
    panels = json.loads((DEPLOY / "dashboard.json").read_text())["panels"]
    rules = [{"record": f"panel{each['id']}", "expr": each["targets"][0]["expr"]} for each in panels]
    (tmp_path / "panels.yml").write_text(json.dumps({"groups": [{"name": "panels", "rules": rules}]}))
    check(program("promtool"), "check", "rules", DEPLOY / "alerts.yml", tmp_path / "panels.yml")

    def well(part):
        return {f'upstairs_well{{part="{part}"}}': ("1x20", "0x20")}

    bucket = 'upstairs_request_seconds_bucket{method="POST", route="api/v1/orders/", le="%s"}'
    series = {  # For each alert: its series, with their values when all is well, and when it is not.
        "ProcessDown": {'up{job="upstairs"}': ("1x20", "0x20")},
        "DatabaseAway": well("database"),
        "ReplicaAway": well("replica"),
        "DiskFull": well("disk"),
        "DiskLow": {"upstairs_disk_free_bytes": ("9e9x20", "1e9x20")},
        "ValkeyAway": well("valkey"),
        "DeadlinesLate": {"upstairs_deadline_late_seconds": ("0x20", "9x20")},
        "FeedLost": {
            'upstairs_well{part="feed"}': ("0x20", "0x20"),
            "upstairs_market_open": ("0x20", "1x20"),
        },
        "HaltedByFault": {"upstairs_halted_by_faults": ("0x20", "1x20")},
        "Errors": {'upstairs_request_seconds_count{status="503", route="a"}': ("0+1x20", "0+60x20")},
        "Slow": {bucket % 0.1: ("0+9x20", "0x20"), **{bucket % le: ("0+9x20",) * 2 for le in (1, "+Inf")}},
        "Restarting": {"upstairs_restarts_total": ("1x20", "0+1x20")},
        "BackupOld": {"upstairs_last_backup_timestamp_seconds": ("0x20", "-100000x20")},
    }
    assert len(series) == (DEPLOY / "alerts.yml").read_text().count("alert:")
    tests = [
        {
            "interval": "1m",
            "input_series": [{"series": each, "values": values[fires]} for each, values in inputs.items()],
            "promql_expr_test": [
                {
                    "expr": 'count by (alertname) (ALERTS{alertstate="firing"})',
                    "eval_time": "19m",
                    "exp_samples": fires * [{"labels": f'{{alertname="Upstairs{name}"}}', "value": 1}],
                }
            ],
        }
        for name, inputs in series.items()
        for fires in (0, 1)
    ]
    (tmp_path / "tests.yml").write_text(
        json.dumps({"rule_files": [str(DEPLOY / "alerts.yml")], "tests": tests})
    )
    check(program("promtool"), "test", "rules", tmp_path / "tests.yml")


@pytest.mark.long
def test_systemd_finds_no_fault_in_the_units(tmp_path):
    for unit in (DEPLOY / "systemd").iterdir():
        (tmp_path / unit.name).write_text(unit.read_text().replace("/opt/upstairs/bin/upstairs", UPSTAIRS))
    units = ["upstairs.service", "upstairs@web.service", "upstairs-backup.service", "upstairs-backup.timer"]
    assert check(program("systemd-analyze"), "verify", *(tmp_path / each for each in units)) == ""


@pytest.mark.long
def test_the_dockerfiles_steps_install_a_program_that_runs_each_command_of_the_compose_file(
    tmp_path, outside
):
    """No image is built. Its steps are run in a new virtual environment, on what the build would be sent."""
    source, scripts = tmp_path / "source", tmp_path / "image" / "bin"
    shutil.copytree(
        ROOT, source, ignore=shutil.ignore_patterns(*(ROOT / ".dockerignore").read_text().split())
    )
    check(sys.executable, "-m", "venv", scripts.parent)
    environment = outside.environment | {"PATH": f"{scripts}:{os.environ['PATH']}", "PYTHONPATH": ""}
    steps = re.findall(r"pip install [^&\n]*", (ROOT / "Dockerfile").read_text())
    check("sh", "-ec", "\n".join(steps), cwd=source, env=environment)
    shutil.rmtree(source)

    services = yaml.safe_load((ROOT / "compose.yaml").read_text())["services"]
    assert services["postgres"]["image"] == "postgres:16"
    environment |= {
        "DATABASE_URL": outside.postgres(servers.programs("")).url,
        "UPSTAIRS_SECRET_KEY": "s" * 50,
    }
    environment |= {"REDIS_URL": f"redis://127.0.0.1:{outside.valkey()}/0"}
    check("upstairs", *services["migrate"]["command"], cwd=tmp_path, env=environment)
    commands = {name: services[name]["command"] for name in ("worker", "beat", "fix")}
    commands["web"] = json.loads(re.search(r"CMD (.*)", (ROOT / "Dockerfile").read_text())[1])
    ports = {"web": free_port(), "fix": free_port()}
    for name, command in commands.items():
        command = [*command, "--host", "127.0.0.1", "--port", str(ports[name])] if name in ports else command
        process = subprocess.Popen(["upstairs", *command], cwd=tmp_path, env=environment)
        outside.callback(kill, process)
    eventually(lambda: answers(ports["web"]) and listens(ports["fix"]), within_s=90)
    assert httpx.get(f"http://127.0.0.1:{ports['web']}/static/server/passkey.js", trust_env=False).is_success
    check("upstairs", "backup", "backup.zip", "--data", "none", cwd=tmp_path, env=environment)
