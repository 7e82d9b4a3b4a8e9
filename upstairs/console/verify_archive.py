"""Checks an archive that an Upstairs venue exported. It needs only Python 3, and nothing from the venue.

    python3 verify.py ARCHIVE.zip [HEADS.txt]

HEADS.txt is any text that holds hashes of the venue's journal which you had beforehand, such as the output of
`upstairs audit verify`. An unbroken run of entries that ends in such a hash cannot have been rewritten since.
"""

import hashlib
import json
import re
import sys
import zipfile
from collections.abc import Collection
from pathlib import Path

HASHED = ("chain", "seq", "at", "command", "command_id", "actor", "request", "refusal", "changes")


class Altered(Exception):
    pass


def verify(archive: zipfile.ZipFile, heads: Collection[str] = ()) -> str:
    manifest = archive.read("manifest.json")
    files = json.loads(manifest)["files"]
    if sorted(archive.namelist()) != sorted([*files, "manifest.json"]):
        raise Altered("The archive's files are not those in its manifest.")
    for name, listed in files.items():
        digest = hashlib.sha256()
        with archive.open(name) as file:
            while block := file.read(1 << 20):
                digest.update(block)
        if digest.hexdigest() != listed["sha256"]:
            raise Altered(f"{name} is not as the manifest lists it.")

    entries = linked = anchored = 0
    last: dict[int, tuple[int, str, int]] = {}  # Each chain's last entry, and the run not yet anchored.
    with archive.open("journal.jsonl") as lines:
        for entry in map(json.loads, lines):
            named = f"Entry {entry['seq']} of chain {entry['chain']}"
            content = json.dumps([entry[name] for name in HASHED], sort_keys=True, separators=(",", ":"))
            if hashlib.sha256((entry["previous"] + content).encode()).hexdigest() != entry["hash"]:
                raise Altered(f"{named} does not have its hash.")
            seq, before, run = last.get(entry["chain"], (-1, "", 0))
            follows = entry["seq"] == seq + 1
            if follows and entry["previous"] != before:
                raise Altered(f"{named} does not follow from the one before it.")
            entries, linked, run = entries + 1, linked + follows, run * follows + 1
            if entry["hash"] in heads:
                anchored, run = anchored + run, 0
            last[entry["chain"]] = entry["seq"], entry["hash"], run
    if entries != files["journal.jsonl"]["rows"]:
        raise Altered("The journal has more or fewer entries than the manifest lists.")
    return (
        f"Verified: {len(files)} files, and {entries} journal entries, of which {linked} follow on"
        + (f" and {anchored} lead to a hash that you had." if heads else ".")
        + f"\nThe manifest's SHA-256, as the venue journalled it: {hashlib.sha256(manifest).hexdigest()}"
    )


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    try:
        known = re.findall("[0-9a-f]{64}", Path(sys.argv[2]).read_text()) if sys.argv[2:] else []
        print(verify(zipfile.ZipFile(sys.argv[1]), set(known)))
    except (Altered, OSError, KeyError, ValueError, zipfile.BadZipFile) as error:
        sys.exit(f"NOT verified: {error}")
