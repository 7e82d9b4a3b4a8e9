"""A dealer's system: it sends one directed IOI, and answers the firm-up inside its second.

python docs/example_dealer.py http://127.0.0.1:8000 KEY sell 68000 HIGH alder birch
"""

import json
import sys

import httpx
from websockets.sync.client import connect

venue, key, side, quantity, symbol, *clients = sys.argv[1:]
headers = {"Authorization": f"Bearer {key}"}
api = httpx.Client(base_url=f"{venue}/api/v1/", headers=headers, trust_env=False)

# Listen first, so that no firm-up can come unheard.
after = api.get("me/").raise_for_status().json()["last_seq"]
address = f"{venue.replace('http', 'ws', 1)}/ws/v1/events/?after={after}"
with connect(address, additional_headers=headers, proxy=None) as events:
    terms = {"symbol": symbol, "side": side, "quantity": int(quantity), "recipients": clients}
    sent = api.post("iois/", json={**terms, "liquidity": "client_natural"})
    if sent.is_error:
        sys.exit(sent.json()["detail"])
    print("Sent.", flush=True)

    for event in map(json.loads, events):
        ioi = event["data"]
        if ioi["id"] != sent.json()["id"]:
            continue
        if event["type"] == "ioi.firm_up_requested":
            # A real system checks here that it still has the stock, and may give a smaller quantity.
            api.post(f"iois/{ioi['id']}/firm-up/", json={})
        elif event["type"] == "ioi.filled":
            print("Traded {executed_quantity:,} at {price} with {client}.".format(**ioi["firm_up"]))
            break
        elif event["type"] in ("ioi.cancelled", "ioi.expired"):
            sys.exit(f"No trade: {ioi['reason'] or 'it expired'}.")
