import argparse
import json
import os
import platform
import sys
from pathlib import Path

from tests.bench import blotters, console, cores, costs, floor, flows, served, stored, timing

ON_A_FLOW = (cores, stored, console, served, timing)  # The others' settings take all the options.
MODULES = (*ON_A_FLOW, costs, blotters, floor)
MEASURES = [name for module in MODULES for name in module.MEASURES]


def main():
    parser = argparse.ArgumentParser(prog="make bench ARGS=")
    parser.add_argument("--flow", type=Path, help="real order flow, as `upstairs replay` reads it")
    parser.add_argument(
        "--only", nargs="+", choices=MEASURES, default=[each for each in MEASURES if each != "console"]
    )
    parser.add_argument(
        "--lists", nargs="+", type=Path, default=[], metavar="FILE", help="real instruments, to import"
    )
    parser.add_argument(
        "--beside", type=Path, metavar="PROGRAM", help="another version's `upstairs`, for the costs"
    )
    parser.add_argument(
        "--scale", type=float, default=1, help="of the floor, the large cross and the deep close"
    )
    parser.add_argument("--seconds", type=int, default=60, help="for which the floor trades")
    parser.add_argument("--webs", type=int, choices=(1, 2, 3), default=3, help="the floor's web processes")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    if "console" in options.only and not stored.MEASURES.keys().isdisjoint(options.only):
        parser.error("The console's measure needs this process's one venue to itself. Run it alone.")
    for name in [name for name in os.environ if name in ("DATABASE_URL", "REDIS_URL") or "UPSTAIRS_" in name]:
        del os.environ[name]  # Never a developer's own servers.
    flow, environment = flows.read(options.flow) if options.flow else flows.seeded(), dict(os.environ)
    about = {
        "flow": options.flow.name if options.flow else "seeded, since --flow names no real one",
        "machine": f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}",
    }
    progress = sys.stderr if options.json else sys.stdout
    print(f"Flow: {about['flow']}. Machine: {about['machine']}.", file=progress)
    print("Each figure is a median over rounds, with the least and the most.\n", file=progress)

    results = []
    for module in MODULES:
        if chosen := [measure for name, measure in module.MEASURES.items() if name in options.only]:
            with module.setting(flow if module in ON_A_FLOW else options, environment) as setting:
                for result in (result for measure in chosen for result in measure(setting)):
                    print(result, file=progress, flush=True)
                    results.append(result.as_dict())
    if options.json:
        print(json.dumps({**about, "results": results}, indent=2))


main()
