"""Where Upstairs has all its wheels. `make install` runs this file first, so it imports nothing of ours."""

import platform
import sys

WITH_WHEELS = "Linux with glibc 2.28 or later, on x86-64 or Arm, and macOS on Apple silicon"


def obstacle(system: str, machine: str, libc: tuple[str, str]) -> str | None:
    """Why it cannot be installed as it is, and what to do instead."""
    instead = f"Upstairs has all its wheels on {WITH_WHEELS}. Here, use the container image"
    if system == "Darwin" and machine != "arm64":
        return f"Some of Upstairs's requirements have no wheels for Intel Macs. {instead}."
    if system == "Linux" and libc[0] != "glibc":
        return f"The embedded PostgreSQL has no wheel for musl (Alpine). {instead}."
    if system == "Linux" and [int(part) for part in libc[1].split(".")[:2]] < [2, 28]:
        return f"The embedded servers have no wheels for glibc {libc[1]}. {instead}."
    if system not in ("Linux", "Darwin") or machine not in ("x86_64", "aarch64", "arm64"):
        return f"Upstairs does not run on {system} on {machine}. {instead}, or a virtual machine."
    return None


def no_embedded(server: str, variable: str) -> str:
    return (
        f"No embedded {server} is installed. It has wheels for {WITH_WHEELS}. "
        f"Elsewhere, run a {server} of your own, and name it in {variable}."
    )


if __name__ == "__main__":
    sys.exit(obstacle(platform.system(), platform.machine(), platform.libc_ver()))
