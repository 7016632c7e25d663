"""Gives Python the project's libraries. This is the module `devshell_site`, and python.ts says what imports it.

DEVSHELL_PYTHON_PATH       Python libraries from nixpkgs. On PYTHONPATH they would hide what pip has installed.
DEVSHELL_PYTHON_LIBRARIES  C libraries for wheels. One is loaded only after an import has failed for want of it.
DEVSHELL_C_LIBRARIES       The libraries of [language.c], which any code in this process may open by name.

Any Python on the machine may read this file, so its types are comments, which Python 2 can parse.
"""

import os
import site
import sys

MISSING = ": cannot open shared object file"
MANAGERS = ("poetry", "pdm", "pipenv")
HERE = os.path.dirname(__file__)
OWN_FOLDER = os.path.dirname(HERE)
has_started = False


def folders_in(variable):  # type: (str) -> list
    return [folder for folder in os.environ.get(variable, "").split(":") if folder]


def is_project_interpreter(program):  # type: (str) -> bool
    package = os.environ.get("DEVSHELL_PYTHON")
    names = ("python3", "python", "pypy3") if package else ()
    return any(os.path.realpath(os.path.join(package, "bin", name)) == os.path.realpath(program) for name in names)


def restart_with_c_libraries():  # type: () -> None
    """The loader reads LD_LIBRARY_PATH only at the start. Python's children do not get the variable."""
    before = os.environ.pop("_DEVSHELL_LIBRARY_PATH_BEFORE", None)
    if before is not None:
        os.environ["LD_LIBRARY_PATH"] = before
        if not before:
            del os.environ["LD_LIBRARY_PATH"]
        return
    wanted, given = folders_in("DEVSHELL_C_LIBRARIES"), folders_in("LD_LIBRARY_PATH")
    # This is false in a program that embeds Python, and on macOS.
    if set(wanted) - set(given) and is_project_interpreter("/proc/self/exe"):
        with open("/proc/self/cmdline", "rb") as arguments:
            argv = arguments.read().split(b"\0")[:-1]
        added = {"LD_LIBRARY_PATH": ":".join(wanted + given), "_DEVSHELL_LIBRARY_PATH_BEFORE": ":".join(given)}
        os.execve(os.path.realpath("/proc/self/exe"), argv, dict(os.environ, **added))


def add_python_libraries():  # type: () -> None
    """They come after the virtualenv, but before what `pip install --user` put in the home folder."""
    series = "%d.%d/site-packages" % sys.version_info[:2]
    folders = folders_in("DEVSHELL_PYTHON_PATH")
    if folders and not is_project_interpreter(sys.executable):
        folders = [folder for folder in folders if folder.endswith(series)]
    for folder in folders:
        site.addsitedir(folder)
    if folders and site.USER_SITE in sys.path:
        sys.path.remove(site.USER_SITE)
        sys.path.append(site.USER_SITE)


def load_missing(error, tried):  # type: (Exception, set) -> bool
    name, found, _ = str(error).partition(MISSING)
    if not found or "/" in name or name in tried:
        return False
    tried.add(name)
    for folder in folders_in("DEVSHELL_PYTHON_LIBRARIES"):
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


def retry_loading():  # type: () -> None
    import _imp

    _imp.create_dynamic = retrying(_imp.create_dynamic, ImportError)
    import _ctypes

    _ctypes.dlopen = retrying(_ctypes.dlopen, OSError)


class ManagerWatch:
    """`python -m poetry`, or a Poetry started by its path, passes by python-manager.sh. So this asks it on import."""

    def find_spec(self, name, *_):  # type: (str, *object) -> None
        script = os.path.join(OWN_FOLDER, "python-manager.sh")
        if name in MANAGERS and os.path.basename(sys.argv[0]) in ("-m", name) and os.path.exists(script):
            import subprocess

            chosen = subprocess.check_output(["/bin/sh", script, name] + sys.argv[1:])
            if chosen:
                os.environ["VIRTUAL_ENV"] = os.fsdecode(chosen)


def start():  # type: () -> None
    global has_started
    if has_started:
        return
    has_started = True
    restart_with_c_libraries()
    # This is how Poetry asks for the path, and `poetry sync` would try to remove what it finds there.
    if not (getattr(sys.flags, "isolated", 0) and sys.warnoptions == ["ignore"]):
        add_python_libraries()
    if sys.version_info[0] > 2 and os.path.basename(getattr(sys, "argv", [""])[0]) in ("-m",) + MANAGERS:
        sys.meta_path.insert(0, ManagerWatch())
    try:
        retry_loading()
    except (ImportError, AttributeError):
        # An interpreter without ctypes has no way to load a library.
        pass


def from_nix_path():  # type: () -> None
    """nixpkgs removes the variable once it has read it, but Python's children need it too."""
    os.environ["NIX_PYTHONPATH"] = HERE
    # A tool of nixpkgs names the interpreter by its store path, and may have dropped PYTHONPATH to keep its own libraries.
    if sys.executable.startswith(os.path.dirname(OWN_FOLDER)):
        start()


def from_sitecustomize():  # type: () -> None
    """Also runs the one that ours hides. nixpkgs, Debian and the user may each have one further down the path."""
    start()
    from importlib.machinery import PathFinder

    later = sys.path[sys.path.index(HERE) + 1 :] if HERE in sys.path else []
    spec = PathFinder.find_spec("sitecustomize", [folder for folder in later if folder != HERE])
    if spec and spec.loader:
        module = type(sys)("sitecustomize")
        module.__file__, module.__spec__, module.__loader__ = spec.origin, spec, spec.loader
        sys.modules["sitecustomize"] = module
        spec.loader.exec_module(module)
