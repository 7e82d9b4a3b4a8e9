"""`upstairs fix dictionary`: our data dictionary, in QuickFIX's format. It needs no database."""

from xml.etree.ElementTree import Element, SubElement, indent, tostring

from upstairs.gateway.layouts import ADMINISTRATIVE, GROUPS, HEADER, MESSAGES, TRAILER, Kind, Layout
from upstairs.gateway.tags import Tag


def dictionary() -> str:
    root = Element("fix", type="FIX", major="4", minor="4", servicepack="0")
    _list(SubElement(root, "header"), HEADER)
    messages = SubElement(root, "messages")
    for kind in Kind:
        category = "admin" if kind in ADMINISTRATIVE else "app"
        _list(SubElement(messages, "message", name=kind.name, msgtype=kind, msgcat=category), MESSAGES[kind])
    _list(SubElement(root, "trailer"), TRAILER)
    SubElement(root, "components")
    fields = SubElement(root, "fields")
    for tag in sorted(Tag):
        field = SubElement(fields, "field", number=str(tag), name=tag.name, type=tag.kind)
        for code, word in tag.words.items():
            name = word if tag.codes[word] == code else f"{word}_{code}"  # Code generators need them unique.
            SubElement(field, "value", enum=code, description=name.upper())
    indent(root)
    return tostring(root, encoding="unicode")


def _list(parent: Element, layout: Layout) -> None:
    for tag in layout.tags:
        required = "Y" if tag in layout.required else "N"
        child = SubElement(parent, "group" if tag in GROUPS else "field", name=tag.name, required=required)
        if tag in GROUPS:
            _list(child, GROUPS[tag])


if __name__ == "__main__":
    print(dictionary())
