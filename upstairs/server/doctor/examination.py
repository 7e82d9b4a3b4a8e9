"""Reaches the venue, and prints what each check finds. It starts nothing, and changes nothing."""

import os

from upstairs.server.doctor.findings import Finding, wrong
from upstairs.server.launcher import LaunchError, launch, servers
from upstairs.server.launcher.folder import DataFolder


def examine(folder: DataFolder, url: str | None) -> int:
    """Returns the exit status."""
    environment = folder.read(launch.ENVIRONMENT) or {}
    if not (database_url := environment.get("DATABASE_URL") or os.environ.get("DATABASE_URL")):
        if folder.read("venue.json") is None:
            raise LaunchError(f"There is no venue in {folder}. Check --data, or set DATABASE_URL.")
        return _print("venue", wrong(f"The venue in {folder} is not running.", "Start it, and ask again."))
    if fault := servers.postgres_fault(database_url):
        return _print(
            "database", wrong(fault, "Start PostgreSQL or promote its replica, or correct DATABASE_URL.")
        )
    launch.set_up_django(environment)
    from upstairs.server.doctor.checks import findings

    try:
        return max([_print(subject, finding) for subject, finding in findings(url)])
    finally:
        launch.disconnect()


def _print(subject: str, finding: Finding) -> int:
    print(f"{finding.verdict:8}{subject:13}{finding.found}", flush=True)
    if finding.advice:
        print(f"{'':21}{finding.advice}")
    return int(finding.verdict == "wrong")
