from importlib import import_module

from django.contrib.admin.apps import SimpleAdminConfig


class ConsoleConfig(SimpleAdminConfig):
    default_site = "upstairs.console.site.Console"

    def ready(self) -> None:
        super().ready()
        import_module("upstairs.console.admin")
