"""An import hook that serves the alias table. Nothing is imported until somebody asks for it."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import CodeType, ModuleType
from typing import Any

from venue.aliases.table import ATTRIBUTES, MODULES, NAMES


def _parents(names: Any) -> set[str]:
    return {name.rpartition(".")[0] for name in names}


OLD_PACKAGES = _parents(MODULES)
WITH_OLD_NAMES = _parents(NAMES) | _parents(ATTRIBUTES)


def _load(dotted: str) -> Any:
    module, _, name = dotted.rpartition(".")
    return getattr(import_module(module), name)


def _place_of(module: str, name: str) -> tuple[ModuleType, str]:
    new_module, _, new_name = NAMES.get(f"{module}.{name}", f"{MODULES[module]}.{name}").rpartition(".")
    return import_module(new_module), new_name


class MovedModule(ModuleType):
    """Stands under a module's old name. Reading and setting its names both reach the new module."""

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            return [each for each in dir(self) if not each.startswith("_")]
        if f"{self.__name__}.{name}" in MODULES:
            return import_module(f"{self.__name__}.{name}")
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(*_place_of(self.__name__, name))

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or isinstance(value, MovedModule):
            super().__setattr__(name, value)
        else:
            place = _place_of(self.__name__, name)
            vars(self).setdefault("__replaced__", {})[name] = getattr(*place, None)
            setattr(*place, value)

    def __delattr__(self, name: str) -> None:
        """Undoes the setting of a name. It is how `mock.patch` takes a patch off an object like this."""
        if name not in vars(self).get("__replaced__", {}):
            raise AttributeError(name)
        setattr(*_place_of(self.__name__, name), vars(self)["__replaced__"].pop(name))

    def __dir__(self) -> list[str]:
        renamed = (old.rpartition(".") for old in NAMES)
        ours = [name for module, _, name in renamed if module == self.__name__]
        return sorted({*ours, *dir(import_module(MODULES[self.__name__]))})


class MovedModuleLoader(Loader):
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return MovedModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        import_module(MODULES[module.__name__])

    def get_code(self, name: str) -> CodeType:
        """For `python -m` with the old name."""
        return compile(
            f"import runpy; runpy.run_module({MODULES[name]!r}, run_name='__main__')", name, "exec"
        )


class OldAttribute:
    """Stands in a class for an attribute of another name, or for a function elsewhere."""

    def __init__(self, new: str) -> None:
        self.new = new

    def __get__(self, instance: object, owner: type) -> Any:
        if "." in self.new:
            return _load(self.new)
        return getattr(owner, self.new, self) if instance is None else getattr(instance, self.new)

    def __set__(self, instance: object, value: Any) -> None:
        setattr(instance, self.new, value)


class OldNamesLoader(SourceFileLoader):
    """Loads a present module as usual, and then adds the names that it and its classes used to have."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)

        def old_name(name: str) -> Any:
            if new := NAMES.get(f"{module.__name__}.{name}"):
                return _load(new)
            raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")

        vars(module)["__getattr__"] = old_name
        for dotted, renamed in ATTRIBUTES.items():
            home, _, name = dotted.rpartition(".")
            for old, new in renamed.items() if home == module.__name__ else ():
                setattr(getattr(module, name), old, OldAttribute(new))


class AliasFinder(MetaPathFinder):
    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in MODULES:
            return ModuleSpec(name, MovedModuleLoader(), is_package=name in OLD_PACKAGES)
        spec = PathFinder.find_spec(name, path) if name in WITH_OLD_NAMES else None
        if spec and isinstance(spec.loader, SourceFileLoader):
            spec.loader = OldNamesLoader(name, spec.loader.path)
        return spec


def install() -> None:
    sys.meta_path.insert(0, AliasFinder())
