"""The one write path. Start at `runner.run`."""
