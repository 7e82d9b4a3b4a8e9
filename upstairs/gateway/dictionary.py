"""`upstairs fix dictionary`: the standard's messages with our own tags, in QuickFIX's format.

It needs no database.
"""

import sys
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from upstairs.gateway import standard
from upstairs.gateway.dialects import OWN_IN_4_2
from upstairs.gateway.layouts import ADMINISTRATIVE, MESSAGES, ONLY_SENT, Kind
from upstairs.gateway.standard import FIX_4_2, FIX_4_4, Field, Shape
from upstairs.gateway.tags import LAST_STANDARD_TAG, Tag

_NEWER_TYPES = {"NUMINGROUP": "INT", "SEQNUM": "INT"}  # As FIX 4.2 has them.


def dictionary(version: str = FIX_4_4) -> str:
    theirs, shapes = standard.of(version), {kind: _shape_of(kind, version) for kind in _kinds_in(version)}
    ends = {name: theirs.messages[name] for name in ("header", "trailer")}
    numbers = {number for shape in (*shapes.values(), *ends.values()) for number in shape.every_tag()}
    fields = {number: _field_of(number, version) for number in sorted(numbers)}

    _, major, minor = version.split(".")
    root = Element("fix", type="FIX", major=major, minor=minor, servicepack="0")
    _list(SubElement(root, "header"), ends["header"], fields)
    messages = SubElement(root, "messages")
    for kind, shape in shapes.items():
        category = "admin" if kind in ADMINISTRATIVE else "app"
        _list(SubElement(messages, "message", name=kind.name, msgtype=kind, msgcat=category), shape, fields)
    _list(SubElement(root, "trailer"), ends["trailer"], fields)
    SubElement(root, "components")
    listed = SubElement(root, "fields")
    for number, field in fields.items():
        element = SubElement(listed, "field", number=str(number), name=field.name, type=field.kind)
        for code in field.codes:
            SubElement(element, "value", enum=code, description=_description(number, code))
    indent(root)
    return tostring(root, encoding="unicode")


def _kinds_in(version: str) -> list[Kind]:
    """A 4.2 session may send 4.4's requests too. It is never sent a message that 4.2 lacks."""
    return [kind for kind in Kind if kind in standard.of(version).messages or kind not in ONLY_SENT]


def _shape_of(kind: Kind, version: str) -> Shape:
    """Of the tags that we add, and of a 4.4 request in 4.2, only those that the gateway acts on."""
    ours, newer = MESSAGES[kind].shape, standard.of(FIX_4_4).messages[kind]
    if (theirs := standard.of(version).messages.get(kind)) is None:
        return Shape(ours.tags, set(MESSAGES[kind].required))
    added = [
        tag for tag in ours.tags if tag not in newer.tags and tag in (Tag.ExecInst, Tag.MinQty, Tag.Account)
    ]
    added += [tag for tag in ours.tags if tag > LAST_STANDARD_TAG]
    if (kind, version) == (Kind.ExecutionReport, FIX_4_2):
        added += OWN_IN_4_2.values()
    # A client that was generated from an earlier dictionary leaves out what the gateway can do without.
    required = theirs.required if kind in ONLY_SENT else theirs.required & set(MESSAGES[kind].required)
    return Shape(theirs.tags | dict.fromkeys(added), required)


def _field_of(number: int, version: str) -> Field:
    if number > LAST_STANDARD_TAG:
        return Field(Tag(number).name, Tag(number).kind, tuple(Tag(number).words))
    field = standard.of(version).fields.get(number) or standard.in_either().fields[number]
    if version == FIX_4_2:
        field = field._replace(kind=_NEWER_TYPES.get(field.kind, field.kind))
    # IOIQty is a number or a code, which QuickFIX's format cannot say. The messages list MsgType's codes.
    return field._replace(codes=()) if number in (Tag.IOIQty, Tag.MsgType) else field


def _description(number: int, code: str) -> str:
    """Code generators need them unique."""
    tag = next((tag for tag in Tag if tag == number), None)
    if tag is None or (word := tag.words.get(code)) is None:
        return f"CODE_{code}" if code.isdigit() or code.isupper() else f"ASCII_{code.encode().hex().upper()}"
    return (word if tag.codes[word] == code else f"{word}_{code}").upper()


def _list(parent: Element, shape: Shape, fields: dict[int, Field]) -> None:
    for number, entry in shape.tags.items():
        required = "Y" if number in shape.required else "N"
        child = SubElement(parent, "group" if entry else "field", name=fields[number].name, required=required)
        if entry:
            _list(child, entry, fields)


if __name__ == "__main__":
    print(dictionary(*sys.argv[1:]))
