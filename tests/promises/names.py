"""The public Python names that a source tree defines."""

import ast

PACKAGES = ("upstairs", "invitations", "trading", "venue")


def _defined(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign) or (isinstance(node, ast.AnnAssign) and node.value):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            for each in (each for target in targets for each in ast.walk(target)):
                if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store):
                    yield each.id, node


def public_names(root):
    """For each module: its names, and `Class.method` for each of its classes' methods."""
    found = {}
    for path in sorted(path for package in PACKAGES for path in (root / package).rglob("*.py")):
        if "migrations" in path.parts:
            continue
        module = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        names = found[module] = []
        for name, node in _defined(ast.parse(path.read_text()).body):
            if name == "__all__":
                names += ast.literal_eval(node.value)
            elif not name.startswith("_"):
                members = _defined(node.body) if isinstance(node, ast.ClassDef) else ()
                methods = [each for each, its in members if hasattr(its, "args") and not each.startswith("_")]
                names += [name, *(f"{name}.{each}" for each in methods)]
    return found
