"""G16: splits, cash dividends, ticker changes and delistings, each applied as its ex-date begins."""
