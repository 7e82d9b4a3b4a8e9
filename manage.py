#!/usr/bin/env python3
"""The `upstairs` subcommands, and Django's own under any other name."""

import os
import sys

if __name__ == "__main__":
    from upstairs.server import cli

    if len(sys.argv) < 2 or sys.argv[1] in cli.SUBCOMMANDS or sys.argv[1].startswith("-"):
        cli.main()
    else:
        from django.core.management import execute_from_command_line

        os.environ.setdefault("DJANGO_SETTINGS_MODULE", "venue.settings")
        execute_from_command_line()
