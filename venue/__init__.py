"""What every mechanism stands on: members, instruments, time, and the one write path (rules G)."""
