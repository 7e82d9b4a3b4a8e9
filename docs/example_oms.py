"""An OMS's side of the event stream: it prints each fill once, however often it is stopped and started.

python docs/example_oms.py http://127.0.0.1:8000 KEY BOOKMARK_FILE
"""

import json
import sys
from pathlib import Path

from websockets.sync.client import connect

venue, key, bookmark = sys.argv[1], sys.argv[2], Path(sys.argv[3])
after = bookmark.read_text() if bookmark.exists() else 0
address = f"{venue.replace('http', 'ws', 1)}/ws/v1/events/?after={after}"

with connect(address, additional_headers={"Authorization": f"Bearer {key}"}, proxy=None) as events:
    while True:
        try:
            event = json.loads(events.recv(timeout=2))
        except TimeoutError:
            break  # A real one waits for ever, and connects again when the socket closes.
        if event["type"] == "trade.executed":
            fill = event["data"]
            verb = "Bought" if fill["side"] == "buy" else "Sold"
            print(verb, "{quantity:,} {symbol} at {price}".format(**fill))
        # A real one saves this in the same transaction as the fill.
        bookmark.write_text(str(event["seq"]))
