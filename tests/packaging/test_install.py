"""The package as users get it: installed outside the checkout, from a copy of the checkout's files."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tarfile
import zipfile
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
BUILT = shutil.ignore_patterns("__pycache__", "*.so", "*.pyd")
REPORT = """
import sdt
print(sdt.__file__)
print(sdt.load("infix-to-rpn")._forward.is_native)
"""

needs_compiler = pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")


def run(*command, cwd, **settings):
    env = {name: value for name, value in os.environ.items() if name != "SDT_PURE_PYTHON"} | settings
    done = subprocess.run(command, cwd=cwd, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def project(tmp_path):
    copy = tmp_path / "project"
    for folder in ("sdt", "specs"):
        shutil.copytree(ROOT / folder, copy / folder, ignore=BUILT)
    for file in ("pyproject.toml", "setup.py", "MANIFEST.in", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / file, copy)
    return copy


def installs_natively(requirement, folder, **settings):
    """Install, check that a bundled spec translates, and tell whether it does so natively."""
    site = folder / "site"
    offline = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir", "--no-compile"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, requirement, cwd=folder, **settings)
    # Without `site`, the dependencies can be imported but an editable install of the checkout cannot.
    python = [sys.executable, "-S"]
    path = os.pathsep.join([str(site), sysconfig.get_path("purelib")])
    output = run(*python, site / "bin/sdt", "translate", "infix-to-rpn", "-e", "a+b", cwd=folder, PYTHONPATH=path)
    assert output == "a b +\n"
    module, is_native = run(*python, "-c", REPORT, cwd=folder, PYTHONPATH=path).splitlines()
    assert Path(module).is_relative_to(site)
    return is_native == "True"


@needs_compiler
def test_a_wheel_built_from_the_sdist(project, tmp_path):
    files = {path.relative_to(project).as_posix() for path in project.glob("*/**/*") if path.is_file()}
    run(sys.executable, "-m", "build", "--no-isolation", cwd=project)
    [wheel] = project.glob("dist/*-cp311-abi3-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        shipped = set(archive.namelist())
    assert {file if file.startswith("sdt/") else f"sdt/{file}" for file in files} <= shipped
    assert installs_natively(wheel, tmp_path)


@needs_compiler
@pytest.mark.skipif(not shutil.which("git"), reason="needs git")
def test_a_git_url(project, tmp_path):
    git = ["git", "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for step in (["init"], ["add", "."], ["commit", "--message", "All files"]):
        run(*git, *step, cwd=project, GIT_CONFIG_GLOBAL=os.devnull)
    assert installs_natively(f"git+{project.as_uri()}", tmp_path)


def test_without_a_compiler(project, tmp_path):
    assert not installs_natively(project, tmp_path, CC=str(tmp_path / "no-compiler"))


@pytest.mark.skipif(not (shutil.which("git") and (ROOT / ".git").exists()), reason="needs a git checkout")
def test_the_sdist_has_every_file_of_the_project(tmp_path):
    listed = run("git", "-c", f"safe.directory={ROOT}", "ls-files", "-z", cwd=ROOT).split("\0")
    files = {name: os.access(ROOT / name, os.X_OK) for name in listed if (ROOT / name).is_file()}
    for name in files:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, tmp_path / name)
    run(sys.executable, "-m", "build", "--sdist", "--no-isolation", cwd=tmp_path)
    [sdist] = tmp_path.glob("dist/*.tar.gz")
    with tarfile.open(sdist) as archive:
        shipped = {member.name.partition("/")[2]: bool(member.mode & 0o100) for member in archive}
    assert {name: shipped.get(name) for name in files} == files
