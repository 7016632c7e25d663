"""Makes the virtualenv that holds the stamp file. Arguments: that file, and its text once the work is done."""

import fcntl
import importlib.util
import os
import shutil
import subprocess
import sys
import venv
from pathlib import Path

PREVIOUS = "previous-requirements.txt"


def fail(message: str, advice: str) -> None:
    sys.exit(f"error: {message}\n  help: {advice}")


def save_requirements(folder: Path) -> None:
    """Lists what pip had installed, from the folder names, as the old interpreter may be gone."""
    installed = (info.stem.partition("-") for info in folder.glob("lib/*/site-packages/*.dist-info"))
    lines = sorted(f"{name}=={version}\n" for name, _, version in installed if name not in ("pip", "setuptools"))
    if lines:
        (folder / PREVIOUS).write_text("".join(lines))
        print(f"devshell: it starts empty; to install what it held: pip install -r \"$VIRTUAL_ENV/{PREVIOUS}\"")


def empty(folder: Path, kept: set) -> None:
    for entry in folder.iterdir():
        if entry.name in kept:
            continue
        if entry.is_dir() and not entry.is_symlink():
            shutil.rmtree(entry)
        else:
            entry.unlink()


def has_our_interpreter(folder: Path) -> bool:
    return os.path.realpath(folder / "bin/python") == os.path.realpath(sys.executable)


def make(stamp: Path, wanted: bytes) -> None:
    folder = stamp.parent
    folder.mkdir(parents=True, exist_ok=True)
    if any(folder.iterdir()) and not stamp.exists():
        # `uv venv` makes the virtualenv again in the same place.
        if (folder / "pyvenv.cfg").exists() and has_our_interpreter(folder):
            stamp.write_bytes(wanted)
            return
        fail(f"{folder} holds files that devshell did not put there", "move them, or set venv = false")
    with stamp.open("ab", buffering=0) as lock:
        # Shells that enter at the same moment wait here for the first.
        fcntl.flock(lock, fcntl.LOCK_EX)
        before = stamp.read_bytes()
        if before == wanted and (folder / "bin/python").exists():
            return
        print("devshell: making the virtualenv" + (" again, as its interpreter or folder changed" if before else ""))
        if before:
            save_requirements(folder)
        sys.stdout.flush()
        lock.truncate(0)
        empty(folder, {stamp.name, PREVIOUS})
        (folder / ".gitignore").write_text("*\n")
        venv.create(str(folder), symlinks=True, with_pip=importlib.util.find_spec("ensurepip") is not None)
        lock.write(wanted)


try:
    make(Path(sys.argv[1]), os.fsencode(sys.argv[2]))
except (OSError, ValueError, subprocess.CalledProcessError) as error:
    fail(f"cannot make the virtualenv: {error}", "set PRJ_DATA_DIR to a folder that you can write to, or set venv = false")
except KeyboardInterrupt:
    sys.exit(130)
