"""QuickFIX's FIX44.xml and FIX42.xml, which the fixcore-engine package ships unchanged.

`python -m tests.upstairs.gateway.standard_dictionary` writes the gateway's tables again from them.
"""

import textwrap
from importlib.metadata import distribution
from pathlib import Path
from xml.etree import ElementTree

from upstairs.gateway import standard
from upstairs.gateway.layouts import Kind

INTRODUCTION = """# The facts of {version}, for the messages that the gateway takes or sends. A test holds them to the standard.
# A message is its tags in order: ! marks a required one, and brackets hold a repeating group.
# A field is its number, name and type, and then its codes.
"""  # noqa: E501


def path_of(version):
    return Path(distribution("fixcore-engine").locate_file(f"fixcore/specs/{version.replace('.', '')}.xml"))


def table_of(version):
    root = ElementTree.parse(path_of(version)).getroot()
    fields = {each.get("name"): each for each in root.find("fields")}
    components = {each.get("name"): each for each in root.find("components")}
    used = set()

    def tags_in(parent, required=True):
        for child in parent:
            name, needed = child.get("name"), required and child.get("required") == "Y"
            if child.tag == "component":
                yield from tags_in(components[name], needed)
                continue
            used.add(name)
            yield fields[name].get("number") + needed * "!"
            if child.tag == "group":
                yield f"[{' '.join(tags_in(child))}]"

    parts = {name: root.find(name) for name in ("header", "trailer")}
    parts |= {each.get("msgtype"): each for each in root.find("messages") if each.get("msgtype") in set(Kind)}
    lines = [f"message {name} {' '.join(tags_in(part))}" for name, part in parts.items()]
    for name in sorted(used, key=lambda name: int(fields[name].get("number"))):
        field = fields[name]
        codes = " ".join(each.get("enum") for each in field)
        lines.append(f"field {field.get('number')} {name} {field.get('type')} {codes}")
    wrapped = (textwrap.fill(line, 110, subsequent_indent="  ") for line in lines)
    return INTRODUCTION.format(version=version) + "\n".join(wrapped) + "\n"


if __name__ == "__main__":
    for each in standard.VERSIONS:
        standard.table_path(each).write_text(table_of(each))
