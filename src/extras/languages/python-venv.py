"""Makes the virtualenv of one interpreter. It runs in the project's root, in one terminal at a time.

Arguments: the virtualenv, the interpreter's package, the path at which uv looks for it, and the named shell.
"""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
import venv
from pathlib import Path

# It holds the interpreter's package and the virtualenv's own path, and is empty until the virtualenv is whole.
STAMP = "devshell-stamp"
MANAGER_LOCKS = {"poetry": "poetry.lock", "pdm": "pdm.lock", "pipenv": "Pipfile.lock"}
PREVIOUS = "previous-requirements.txt"
# Puts python-site.py first on the path: after `PYTHONPATH=src pytest`, under `python -I`, and before a project's own
# sitecustomize, which ours then runs.
SITE_LINE = (
    'import os, sys; site = os.environ.get("DEVSHELL_DIR", "") + "/.devshell/python-site"; '
    "site in sys.path and sys.path.remove(site); os.path.isdir(site) and sys.path.insert(0, site)\n"
)


def fail(message: str, advice: str) -> None:
    sys.exit(f"error: {message}\n  help: {advice}")


def stamp_of(folder: Path) -> str:
    return os.fsdecode((folder / STAMP).read_bytes()) if (folder / STAMP).is_file() else ""


def write_stamp(folder: Path, package: str) -> None:
    (folder / STAMP).write_bytes(os.fsencode(f"{package} {folder}"))


def package_of(folder: Path) -> str:
    return stamp_of(folder).partition(" /")[0]


def short_name(package: str) -> str:
    """As `shortName` in src/environment/variables.ts."""
    return re.sub(r"^(\w{8})\w{24}-(.*)", r"\2-\1", os.path.basename(package))


def requirements_of(folder: Path) -> str:
    """Lists what pip had installed, from the folder names, as the old interpreter may be gone."""
    installed = (info.stem.partition("-") for info in folder.glob("lib/*/site-packages/*.dist-info"))
    lines = sorted(f"{name}=={version}\n" for name, _, version in installed if name not in ("pip", "setuptools"))
    return "".join(lines) or ((folder / PREVIOUS).read_text() if (folder / PREVIOUS).is_file() else "")


def empty(folder: Path, requirements: str) -> None:
    (folder / STAMP).write_text("")
    if requirements:
        (folder / PREVIOUS).write_text(requirements)
    for entry in folder.iterdir():
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        elif entry.name not in (STAMP, PREVIOUS):
            entry.unlink()


def point(link: Path, folder: Path) -> None:
    """Leaves alone anything there that is no link."""
    if link.is_symlink():
        link.unlink()
    if not link.exists():
        link.symlink_to(os.path.relpath(folder.resolve(), link.parent.resolve()))


def move_single_virtualenv(old: Path) -> None:
    """Version 0.1 kept one virtualenv, where the link now is. It becomes that of its interpreter."""
    package = package_of(old)
    new = old.parent / short_name(package)
    if old.is_symlink() or not package or new.exists():
        return
    if stamp_of(old) == f"{package} {old}":
        for script in old.glob("bin/*"):
            content = script.read_bytes() if script.is_file() and not script.is_symlink() else b"\0"
            if b"\0" not in content:
                script.write_bytes(content.replace(os.fsencode(old), os.fsencode(new)))
        (old / STAMP).write_bytes(os.fsencode(f"{package} {new}"))
    old.rename(new)
    point(old, new)


def make(folder: Path, package: str, usual: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()) and not (folder / STAMP).exists():
        # `uv venv` makes the virtualenv again in the same place.
        if os.path.realpath(folder / "bin/python") != os.path.realpath(sys.executable):
            fail(f"{folder} holds files that devshell did not put there", "move them, or set venv = false")
        write_stamp(folder, package)
    if stamp_of(folder) == f"{package} {folder}" and (folder / "bin/python").exists():
        return
    print("devshell: making the virtualenv" + (" again, as its folder changed" if stamp_of(folder) else ""))
    requirements = requirements_of(folder) or requirements_of(usual)
    if requirements:
        print(f'devshell: it starts empty; to install what the last one held: pip install -r "$VIRTUAL_ENV/{PREVIOUS}"')
    sys.stdout.flush()
    empty(folder, requirements)
    (folder / ".gitignore").write_text("*\n")
    venv.create(str(folder), symlinks=True, with_pip=importlib.util.find_spec("ensurepip") is not None)
    write_stamp(folder, package)


def locks_below(name: str) -> list:
    return [*Path().glob(f"[!.]*/{name}"), *Path().glob(f"[!.]*/*/{name}")]


def wrap_managers(wrappers: Path) -> None:
    """A wrapper for a program that is absent would mislead `command -v`, so there is one only where it is needed."""
    for name, lock in MANAGER_LOCKS.items():
        if shutil.which(name) or len(locks_below(lock)) > 1:
            wrappers.mkdir(exist_ok=True)
            draft = wrappers / f".{name}.{os.getpid()}"
            shutil.copyfile(Path(__file__).with_name("python-manager.sh"), draft)
            draft.chmod(0o755)
            draft.replace(wrappers / name)


def link_for_owner(folder: Path, for_uv: str) -> None:
    """Lets the top project find the virtualenv below its root. Without one, a manager's only project takes its place."""
    locks = [lock for name in MANAGER_LOCKS.values() for lock in locks_below(name)]
    if Path("pyproject.toml").exists() or Path("Pipfile").exists():
        link = Path(for_uv)
    elif len(locks) == 1 and not Path("requirements.txt").exists():
        link = locks[0].parent / for_uv
    else:
        return
    if link.resolve() != folder.resolve():
        link.parent.mkdir(parents=True, exist_ok=True)
        (link.parent / ".gitignore").write_text("*\n")
        point(link, folder)


def main(folder: Path, package: str, for_uv: str, shell: str) -> None:
    # The config may have set VIRTUAL_ENV to a folder among the user's own.
    is_ours = folder.name == short_name(package)
    usual = folder.parent / "venv" if is_ours else folder
    if is_ours:
        move_single_virtualenv(usual)
    make(folder, package, usual)
    for site in folder.glob("lib/*/site-packages"):
        (site / "devshell.draft").write_text(SITE_LINE)
        (site / "devshell.draft").replace(site / "devshell.pth")
    if is_ours:
        wrap_managers(folder.parent / "wrappers")
        if not shell or not usual.exists():
            point(usual, folder)
        # Once Nix has deleted an interpreter, its virtualenv only takes up room.
        for other in folder.parent.iterdir():
            if not other.is_symlink() and package_of(other) and not os.path.exists(package_of(other)):
                empty(other, requirements_of(other))
    if for_uv.startswith(".data/"):
        link_for_owner(folder, for_uv)


try:
    main(Path(sys.argv[1]).absolute(), *sys.argv[2:])
except (OSError, ValueError, subprocess.CalledProcessError) as error:
    fail(f"cannot make the virtualenv: {error}", "set PRJ_DATA_DIR to a folder that you can write to, or set venv = false")
except KeyboardInterrupt:
    sys.exit(130)
