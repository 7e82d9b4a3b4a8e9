from django.apps import AppConfig


class ServerConfig(AppConfig):
    name = "upstairs.server"

    def ready(self) -> None:
        import venue.access.sessions  # noqa: F401 - it listens for sign-ins.
        from upstairs.server.wiring import LISTENERS
        from venue.core.transaction import put_listeners_in_order

        put_listeners_in_order(LISTENERS)
