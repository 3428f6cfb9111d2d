"""The public names, signatures and flags are those in `public_api.txt`.

Lines may be added to that file, and a signature may gain optional arguments at its end. Anything
else breaks programs. Rewrite it with `python -m tests.test_public_api`.
"""

import dataclasses
import inspect
import subprocess
import sys
from pathlib import Path

import pytest

import jaxhodge as jh
from jaxhodge._cli.parser import build_parser

LISTING = Path(__file__).with_name("public_api.txt")


def signature(function):
    found = inspect.signature(function)
    bare = [p.replace(annotation=p.empty) for p in found.parameters.values() if p.name != "self"]
    return str(found.replace(parameters=bare, return_annotation=found.empty))


def describe(name, value):
    if inspect.ismodule(value):
        for member in value.__all__:
            yield from describe(f"{name}.{member}", getattr(value, member))
    elif inspect.isclass(value) and value.__module__.startswith("jaxhodge"):
        is_built_by_users = value is jh.Grid or issubclass(value, jh.shapes.Shape)
        yield name + (signature(value.__init__) if is_built_by_users else "")
        own = [base for base in value.__mro__ if base.__module__.startswith("jaxhodge")]
        members = {member for base in own for member in vars(base)}
        if dataclasses.is_dataclass(value):
            members |= {field.name for field in dataclasses.fields(value)}
        for member in sorted(members):
            if not member.startswith("_"):
                found = getattr(value, member, None)
                yield f"{name}.{member}" + (signature(found) if inspect.isroutine(found) else "")
    else:
        yield name + (signature(value) if inspect.isfunction(value) else "")


def public_surface():
    yield from describe("jh", jh)
    commands = next(action for action in build_parser()._actions if action.metavar == "COMMAND")
    for name, parser in commands.choices.items():
        for action in parser._actions:
            yield f"jaxhodge {name} {' '.join(action.option_strings) or action.metavar}"


def test_nothing_has_changed():
    assert list(public_surface()) == LISTING.read_text(encoding="utf-8").splitlines()


@pytest.mark.slow
def test_importing_changes_no_jax_setting():
    program = (
        "import jax; before = dict(jax.config.values)\n"
        "import jaxhodge; [getattr(jaxhodge, name) for name in jaxhodge.__all__]\n"
        "assert all(jax.config.values[key] == value for key, value in before.items())"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


if __name__ == "__main__":
    LISTING.write_text("".join(f"{line}\n" for line in public_surface()), encoding="utf-8")
