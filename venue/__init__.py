"""What every mechanism stands on: members, instruments, time, and the one write path (rules G)."""

from venue.aliases import finder

finder.install()
