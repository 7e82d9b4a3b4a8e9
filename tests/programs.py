"""Other people's programs, which the long tests use. Run as a module, it installs those that it can."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest
from platformdirs import user_cache_path

CACHE = user_cache_path("upstairs-tests")
FROM_DEBIAN = {"nginx": "nginx-light", "pgbouncer": "pgbouncer", "promtool": "prometheus", "ip": "iproute2"}
FROM_DEBIAN |= {"systemd-analyze": "systemd"}
POSTGRES_VERSIONS = (14, 18)  # From conda-forge: the oldest that Django takes, and the newest. Both have TLS.
PROVIDER = CACHE / "oidc-provider"


def _which(name):
    return shutil.which(name) or shutil.which(name, path="/usr/sbin:/sbin")


def _or_skip(path, what):
    if not (path and Path(path).exists()):
        pytest.skip(f"{what} is not installed. As root on Debian, `python -m tests.programs` installs it.")
    return Path(path)


def program(name):
    return _or_skip(_which(name), name)


def postgres(version):
    return _or_skip(CACHE / f"postgresql-{version}" / "bin", f"conda-forge's PostgreSQL {version}")


def openid_provider():
    return _or_skip(PROVIDER / "node_modules", "npm's oidc-provider").parent


def install():
    lacking = [package for name, package in FROM_DEBIAN.items() if not _which(name)]
    if lacking and os.geteuid() == 0 and _which("apt-get"):
        subprocess.run(["apt-get", "update", "-qq"], check=False)
        subprocess.run(["apt-get", "install", "-y", "-qq", "--no-install-recommends", *lacking], check=False)
    for version in POSTGRES_VERSIONS:
        if _which("micromamba") and not (place := CACHE / f"postgresql-{version}").exists():
            create = ["micromamba", "create", "-q", "-y", "-p", place, "-c", "conda-forge"]
            subprocess.run([*create, f"postgresql={version}"], check=False)
    if _which("npm") and not PROVIDER.exists():
        subprocess.run(
            ["npm", "install", "--silent", "--prefix", PROVIDER, "oidc-provider@9.16.1"], check=False
        )


if __name__ == "__main__":
    install()
