"""Makes the checkout's own virtual environment, or brings it up to date, and prints its bin folder.

    python3 scripts/environment.py [EXTRA ...] [--try EXTRA ...]

The extras are those of pyproject.toml. One named after --try is left out, with a notice, if this
machine has no wheels for it. An old Python must be able to parse this file, to say that it is old.
"""

import argparse
import hashlib
import os
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv-scripts"  # not .venv, which may be the user's own
PYTHON = VENV / "bin" / "python"
STAMPS = VENV / "stamps"
OLDEST = (3, 11)


def say(message):
    print(message, file=sys.stderr, flush=True)


def succeeds(*words, output=sys.stderr):
    try:
        return subprocess.call([str(word) for word in words], stdout=output, stderr=output) == 0
    except OSError:
        return False


def require_python():
    """Carry on in a newer Python from the PATH if this one is too old, unless it was asked for."""
    if sys.version_info >= OLDEST:
        return
    for minor in () if os.environ.get("PYTHON") else range(OLDEST[1], OLDEST[1] + 10):
        name = f"python3.{minor}"
        if succeeds(name, "-c", "", output=subprocess.DEVNULL):
            os.execvpe(name, [name, *sys.argv], dict(os.environ, PYTHON=name))
    sys.exit(
        f"nevbatch needs Python 3.{OLDEST[1]} or newer, and {sys.executable} is "
        f"{sys.version.split()[0]}. Install a newer one, or name it with PYTHON=/path/to/python."
    )


def require_compiler():
    chosen = os.environ.get("CXX")
    for compiler in [chosen] if chosen else ["c++", "g++", "clang++"]:
        if succeeds(*shlex.split(compiler), "--version", output=subprocess.DEVNULL):
            return
    fault = f"CXX={chosen} does not run" if chosen else "there is none on the PATH"
    sys.exit(
        f"nevbatch needs a C++ compiler, and {fault}. Install one (Debian, Ubuntu: apt install "
        "g++; Fedora: dnf install gcc-c++; macOS: xcode-select --install), or name it with "
        "CXX=/path/to/g++."
    )


def is_current(step, state):
    stamp = STAMPS / step
    return stamp.exists() and stamp.read_text() == state


def record(step, state):
    STAMPS.mkdir(exist_ok=True)
    (STAMPS / step).write_text(state)


def create():
    """A virtual environment survives neither a move nor the loss of its Python."""
    state = f"{ROOT} {os.environ.get('PYTHON', '')}"
    if is_current("venv", state) and PYTHON.exists():
        return
    require_compiler()
    say(f"Making the environment {VENV}")
    shutil.rmtree(VENV, ignore_errors=True)
    if not succeeds(sys.executable, "-m", "venv", VENV):
        sys.exit(f"Could not make {VENV}. On Debian and Ubuntu: apt install python3-venv.")
    record("venv", state)


def pip_install(*words):
    """Most modules are never imported, so compiling them to bytecode waits until they are."""
    bytecode = "--compile" if sys.dont_write_bytecode else "--no-compile"
    pip = (PYTHON, "-m", "pip", "--disable-pip-version-check")
    return succeeds(*pip, "install", "--quiet", bytecode, *words)


def build_state():
    """All that an editable install fixes: the kernel, the metadata and the list of modules."""
    digest = hashlib.sha256()
    kernels = sorted(ROOT.glob("kernels/**/*"))
    for path in [ROOT / "pyproject.toml", ROOT / "CMakeLists.txt", *kernels]:
        digest.update(path.read_bytes() if path.is_file() else b"")
    modules = sorted(map(str, ROOT.glob("nevbatch/**/*.py")))
    digest.update(repr([modules, os.environ.get("CXX"), os.environ.get("CXXFLAGS")]).encode())
    return digest.hexdigest()


def install_project():
    state = build_state()
    if is_current("project", state):
        return
    require_compiler()
    say("Building nevbatch and installing what it needs")
    if not pip_install("--prefer-binary", "--editable", ROOT):
        sys.exit("Could not install nevbatch; pip's reason is above. Mend that and run this again.")
    record("project", state)


def install_extra(name, optional):
    import tomllib

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    wanted, step = project["optional-dependencies"][name], f"extra-{name}"
    if is_current(step, f"{wanted}") or (optional and is_current(step, f"{wanted} left out")):
        return
    say(f"Installing the extra {name}")
    if pip_install("--only-binary=:all:" if optional else "--prefer-binary", *wanted):
        record(step, f"{wanted}")
    elif optional:
        say(f"Going on without the extra {name}. To try it again, delete {STAMPS / step}.")
        record(step, f"{wanted} left out")
    else:
        sys.exit(f"Could not install the extra {name}; pip's reason is above.")


def main():
    require_python()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("extras", nargs="*")
    parser.add_argument("--try", dest="optional", nargs="*", default=[])
    arguments = parser.parse_args()
    create()
    install_project()
    for name in arguments.extras + arguments.optional:
        install_extra(name, optional=name not in arguments.extras)
    print(PYTHON.parent)


if __name__ == "__main__":
    main()
