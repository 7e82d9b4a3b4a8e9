"""Sends files to the import routes, for the tests of what they mean."""


def _bytes(content):
    return content if isinstance(content, bytes) else content.encode()


def load(market, content, query=""):
    return market.compliance.call("POST", f"instruments/import/?{query}", _bytes(content))


def upload(market, content, query="", trader="alder"):
    return getattr(market, trader).call("POST", f"indications/import/?{query}", _bytes(content))


def counts(report):
    return report["created"], report["updated"], [row["line"] for row in report["skipped"]]


def reasons(report):
    return " ".join(row["reason"] for row in report["skipped"])


def listed(market, name, *fields):
    instrument = market.alder.get(f"instruments/{name.replace(' ', '%20')}/")
    return tuple(instrument[field] for field in fields) if fields else instrument


def indications(market):
    return [(row["symbol"], row["side"], row["quantity"]) for row in market.alder.rows("indications/")]
