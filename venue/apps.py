from importlib import import_module

from django.apps import AppConfig


class PackageConfig(AppConfig):
    """A package whose `handlers` modules register deadlines and listeners as they are imported."""

    handlers: tuple[str, ...] = ()

    def ready(self) -> None:
        for module in self.handlers:
            import_module(module)


class VenueConfig(PackageConfig):
    name = "venue"
    handlers = (
        "venue.calendars.sessions",
        "venue.instruments.commands",
        "venue.risk.meter",
        "venue.risk.commands",
    )
