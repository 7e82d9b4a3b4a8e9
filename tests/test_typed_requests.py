"""A route hands its checked body to a command as a typed request, so the two must name the same fields."""

import pytest
from rest_framework.fields import empty

from invitations.api import me, member, targeted
from invitations.iois import api as iois
from invitations.iois.requests import IoiFirmUpRequest, IoiRequest
from invitations.targeted.requests import BondPreferencesRequest, OneWayDefaultsRequest, TiRequest
from trading.indication_entry.api import IndicationChange
from trading.indications.requests import IndicationRequest
from trading.order_entry.api import Amendment, NewOrder
from trading.orders.requests import AmendRequest, OrderRequest
from venue.risk.api import ControlsChange
from venue.risk.requests import ControlsRequest

PAIRS = {
    NewOrder: OrderRequest,
    Amendment: AmendRequest,
    IndicationChange: IndicationRequest,
    targeted.Terms: TiRequest,
    me.BondPreferencesChange: BondPreferencesRequest,
    member.OneWayDefaultsChange: OneWayDefaultsRequest,
    iois.NewIoi: IoiRequest,
    iois.IoiFirmUp: IoiFirmUpRequest,
    ControlsChange: ControlsRequest,
}


@pytest.mark.parametrize("route_input", PAIRS, ids=lambda each: each.__name__)
def test_a_request_names_every_field_of_its_route_and_requires_only_what_always_comes(route_input):
    request, fields = PAIRS[route_input], route_input().fields
    always = {name for name, field in fields.items() if field.required or field.default is not empty}

    gathered = set(getattr(route_input, "gathered", ()))
    passed = fields.keys() - {"client_id", "yield", *gathered}  # Y4: a yield has become a price by then.
    assert passed | ({"markers"} if gathered else set()) <= request.__annotations__.keys()
    assert request.__required_keys__ <= always
