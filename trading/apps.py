from venue.apps import PackageConfig


class TradingConfig(PackageConfig):
    name = "trading"
    handlers = ("trading.negotiation.matching", "trading.indications.commands")
