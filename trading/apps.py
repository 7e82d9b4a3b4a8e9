from venue.apps import PackageConfig


class TradingConfig(PackageConfig):
    name = "trading"
    handlers = (
        "trading.book.sessions",
        "trading.orders.commands",
        "trading.mid.listeners",
        "trading.negotiation.matching",
        "trading.negotiation.resting",
    )
