from venue.apps import PackageConfig


class TradingConfig(PackageConfig):
    name = "trading"
    handlers = ("trading.book.sessions", "trading.book.commands", "trading.negotiation.matching")
