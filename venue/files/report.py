from dataclasses import dataclass, field
from typing import Any


@dataclass
class Report:
    """What an import did, or on a dry run would do."""

    dry_run: bool
    created: int = 0
    updated: int = 0
    unchanged: int = 0
    skipped: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[tuple[int, str]] = field(default_factory=list)
    columns: dict[str, str] = field(default_factory=dict)
    ignored: list[str] = field(default_factory=list)

    def skip(self, line: int, reason: str) -> None:
        self.skipped.append((line, reason))

    def warn(self, line: int, reason: str) -> None:
        self.warnings.append((line, reason))

    def as_dict(self) -> dict[str, Any]:
        return {
            "dry_run": self.dry_run,
            "created": self.created,
            "updated": self.updated,
            "unchanged": self.unchanged,
            "skipped": [{"line": line, "reason": reason} for line, reason in sorted(self.skipped)],
            "warnings": [{"line": line, "reason": reason} for line, reason in sorted(self.warnings)],
            "columns": self.columns,
            "ignored_columns": self.ignored,
        }
