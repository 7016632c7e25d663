"""Lets wheels find the C libraries in DEVSHELL_PYTHON_LIBRARIES. Python imports this file as `sitecustomize`.

LD_LIBRARY_PATH would change what every other program loads. Here a library is loaded only after an import has
failed for want of it; the second try then finds it by name. Any Python on the machine may read this file,
so its types are comments, which Python 2 can parse.
"""

import os
import sys

MISSING = ": cannot open shared object file"


def load_missing(error, tried):  # type: (Exception, set) -> bool
    name, found, _ = str(error).partition(MISSING)
    if not found or "/" in name or name in tried:
        return False
    tried.add(name)
    for folder in filter(None, os.environ.get("DEVSHELL_PYTHON_LIBRARIES", "").split(":")):
        path = os.path.join(folder, name)
        if os.path.exists(path):
            import ctypes

            try:
                ctypes.CDLL(path)
                return True
            except OSError:
                # The caller expects its own kind of error.
                continue
    if name == "libz.so.1":
        # An old nixpkgs offers no way from its Python to its zlib, but Python's own module loads that library.
        from importlib.util import find_spec

        if "zlib" not in sys.modules and find_spec("zlib"):
            __import__("zlib")
            return True
    if hasattr(error, "add_note"):
        error.add_note("help: add the package that has " + name + " to native_libraries in [language.python]")
    return False


def retrying(load, failure):  # type: (Callable, type) -> Callable
    def load_with_libraries(*arguments):  # type: (*object) -> object
        tried = set()
        while True:
            try:
                return load(*arguments)
            except failure as error:
                if not load_missing(error, tried):
                    raise

    return load_with_libraries


def install():  # type: () -> None
    import _imp

    _imp.create_dynamic = retrying(_imp.create_dynamic, ImportError)
    import _ctypes

    _ctypes.dlopen = retrying(_ctypes.dlopen, OSError)


def run_hidden_sitecustomize():  # type: () -> None
    """nixpkgs, Debian and the user may each have one further down the path."""
    from importlib.machinery import PathFinder

    here = os.path.dirname(__file__)
    later = sys.path[sys.path.index(here) + 1 :] if here in sys.path else []
    spec = PathFinder.find_spec("sitecustomize", [folder for folder in later if folder != here])
    if spec and spec.loader:
        module = type(sys)("sitecustomize")
        module.__file__, module.__spec__, module.__loader__ = spec.origin, spec, spec.loader
        sys.modules["sitecustomize"] = module
        spec.loader.exec_module(module)


try:
    install()
except (ImportError, AttributeError):
    # An interpreter without ctypes has no way to load a library.
    pass
run_hidden_sitecustomize()
