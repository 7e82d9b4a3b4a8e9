"""A hub's header tags. What answers a message goes back the way that it came."""

from upstairs.gateway.tags import Tag
from upstairs.gateway.wire import Fields

Route = dict[str, str]  # The header tags to send, by name, so that it can be stored as JSON.

_OUTWARD = {
    Tag.OnBehalfOfCompID: Tag.DeliverToCompID,
    Tag.OnBehalfOfSubID: Tag.DeliverToSubID,
    Tag.OnBehalfOfLocationID: Tag.DeliverToLocationID,
    Tag.SenderSubID: Tag.TargetSubID,
    Tag.SenderLocationID: Tag.TargetLocationID,
}
WAY_BACK = _OUTWARD | {there: here for here, there in _OUTWARD.items()}


def way_back(header: Fields) -> Route:
    return {back.name: header[tag] for tag, back in WAY_BACK.items() if tag in header}


def fields_of(route: Route) -> Fields:
    return {Tag[name]: value for name, value in route.items()}
