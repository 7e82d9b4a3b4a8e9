"""Finds Chromium for the tests. Run as a module, it installs one if there is none."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

# Without these it keeps calling home, which a closed network refuses.
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
HEADLESS_SHELL = "chromium-headless-shell"  # It opens a window with half the work of the whole browser.


def on_path():
    names = (os.environ.get("CHROMIUM"), HEADLESS_SHELL, "chromium", "chromium-browser", "google-chrome")
    return next(filter(None, (shutil.which(name) for name in names if name)), None)


def launch(playwright):
    return playwright.chromium.launch(executable_path=on_path(), args=QUIET)


def is_installed():
    if on_path():
        return True
    with sync_playwright() as playwright:
        return Path(playwright.chromium.executable_path).exists()


def install():
    if is_installed():
        return
    if os.geteuid() == 0 and shutil.which("apt-get"):
        for package in (HEADLESS_SHELL, "chromium"):
            apt = f"apt-get install -y -qq --no-install-recommends {package} fonts-liberation"
            script = f"apt-get update -qq && DEBIAN_FRONTEND=noninteractive {apt}"
            if subprocess.run(["sh", "-c", script], check=False).returncode == 0:
                return
    subprocess.run([sys.executable, "-m", "playwright", "install", "chromium"], check=True)


if __name__ == "__main__":
    install()
