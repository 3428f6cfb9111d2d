"""Every option that a message names is one that its caller takes, in that caller's spelling."""

import ast
import inspect
import re
import warnings
from pathlib import Path

import numpy as np
import pytest

import jaxhodge as jh
from jaxhodge._advice import called_with, worded
from jaxhodge._cli.parser import COMMANDS, build_parser

PACKAGE = Path(jh.__file__).parent
FLAG = re.compile(r"(?<![\w-])--[a-z][a-z-]+")
KEYWORD = re.compile(r'`([a-z_]+)(?:=[^`]*)?`|\b([a-z_]+)="\w+"')
LOAD_OPTIONS = set(inspect.signature(jh.load).parameters)
GRID = jh.Grid((-2, -2), (2, 2), 0.2)
TARGET = {"N": jh.exact.disk(count=8).N}

# A file may be called anything, and this name looks like advice.
NAME = 'a. Raise `capacity`, `spacing` or star="big" by $path.npy'


def messages(*skipped):
    """Yield the strings of the package but docstrings, with 1 for each value that is filled in."""
    for path in sorted(PACKAGE.rglob("*.py")):
        if path.relative_to(PACKAGE).parts[0] in ("_advice.py", *skipped):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        parts = {part for node in nodes if isinstance(node, ast.JoinedStr) for part in node.values}
        parts |= {node.value for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.JoinedStr):
                yield "".join(p.value if isinstance(p, ast.Constant) else "1" for p in node.values)
            elif isinstance(node, ast.Constant) and type(node.value) is str and node not in parts:
                yield node.value


ADVICE = sorted({text for text in messages("_cli") if KEYWORD.search(text)})


def keywords_in(text):
    return {found[1] or found[2] for found in KEYWORD.finditer(text)}


def parser_of(command):
    commands = next(action for action in build_parser()._actions if action.metavar == "COMMAND")
    return commands.choices[command]


def flags_of(command):
    return set(FLAG.findall(parser_of(command).format_usage()))


@pytest.fixture
def mask(tmp_path):
    np.save(tmp_path / "mask.npy", np.hypot(*(np.indices((24, 24)) - 11.3)) < 9)
    return tmp_path / "mask.npy"


@pytest.fixture
def failing_core(monkeypatch):
    """Make every solve give all the advice that the package has, as warnings and as an error."""

    def fail(*_, **__):
        for text in ADVICE:
            warnings.warn(text, jh.JaxhodgeWarning, stacklevel=1)
        raise jh.ConvergenceError(" ".join(["It failed.", *(f"{text}." for text in ADVICE)]))

    for module, name in [
        ("_analysis.solving.on_grid", "reduced_spectra"),
        ("_analysis.forms", "nonzero_modes"),
        ("_analysis.persist", "_check_zeros"),
        ("_analysis.compare", "spectrum"),
        ("_fit.model", "reduced_spectra"),
        ("_fit.model", "spectra_on"),
    ]:
        monkeypatch.setattr(__import__(f"jaxhodge.{module}", fromlist=[name]), name, fail)


def test_only_the_command_line_spells_flags():
    whole_command = re.compile("'jaxhodge [^']*'")
    assert [text for text in messages("_cli") if FLAG.search(whole_command.sub("", text))] == []


@pytest.mark.parametrize("command", [command.name for command in COMMANDS])
def test_every_message_names_only_flags_of_the_command(command):
    with called_with(parser_of(command).get_default("spellings")):
        text = " ".join(map(worded, ADVICE))
    assert keywords_in(text) == set()
    assert set(FLAG.findall(text)) <= flags_of(command)
    assert ("--spacing" in text) == ("--spacing" in flags_of(command))


@pytest.mark.slow
@pytest.mark.parametrize(
    "command", ["spectrum", "forms --out forms.vtu", "persist --offsets 0", "compare", "hear"]
)
def test_commands_reword_the_core(command, run, mask, failing_core, monkeypatch):
    monkeypatch.chdir(mask.parent)
    name, *rest = command.split()
    if name == "hear":
        np.savetxt("values.txt", TARGET["N"])
        mask, rest = "values.txt", ["--out", "heard", "--detail", "2"]
    status, _, errors = run(name, mask, *rest)
    assert status == 1
    assert "It failed." in errors
    assert keywords_in(errors) == set()
    assert set() < set(FLAG.findall(errors)) <= flags_of(name)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("function", "arguments", "options"),
    [
        *[(f, [kind], {}) for f in ("analyse", "forms", "persist") for kind in ("path", "loaded")],
        ("analyse", [jh.shapes.Ball(1.0)], {"grid": GRID}),
        ("fit", [jh.shapes.Ball(1.0), TARGET, GRID], {}),
        ("hear", [TARGET, 2], {"detail": 2}),
        ("design", [jh.shapes.Ball(1.0), lambda s: s.N[0], GRID], {"volume": 1, "count": 1}),
    ],
)
def test_functions_give_only_advice_that_they_take(
    function, arguments, options, mask, failing_core
):
    taken = set(inspect.signature(getattr(jh, function)).parameters)
    if arguments == ["path"]:
        arguments, taken = [mask], taken - {"grid"} | LOAD_OPTIONS
    elif arguments == ["loaded"]:
        arguments, taken = [jh.load(mask)], taken - {"grid"}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        with pytest.raises(jh.ConvergenceError, match=r"^It failed\.") as failure:
            getattr(jh, function)(*arguments, **options)
    text = " ".join([str(failure.value), *(str(item.message) for item in caught)])
    assert set() < keywords_in(text) <= taken
    assert not FLAG.search(text)


@pytest.mark.parametrize(
    ("spellings", "expected"),
    [
        (None, '`max_zeros` is 2.5. Try `spacing=0.1`. Use star="big". Give `on_mesh=True`.'),
        ({"star": "star"}, 'max zeros is 2.5. Use star="big".'),
        (
            {"spacing": "--spacing", "star": "--star", "on_mesh": "--on-mesh"},
            "max zeros is 2.5. Try --spacing 0.1. Use --star big. Give --on-mesh.",
        ),
    ],
)
def test_a_cause_stays_and_advice_is_renamed_or_dropped(spellings, expected):
    with called_with(spellings):
        found = worded(
            '`max_zeros` is 2.5. Try `spacing=0.1`. Use star="big". Give `on_mesh=True`.'
        )
    assert found == expected


def test_a_call_leaves_the_next_one_its_own_advice():
    with pytest.raises(jh.InputError):
        jh.hear(TARGET, 4)
    with pytest.raises(jh.InputError, match="`max_zeros` is 0"):
        jh.reduced_spectra(jh.shapes.Ball(1.0), GRID, 2, max_zeros=0)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"radius": 1}, "error: --radius does not apply to {},"),
        ({"label": 7}, "error: {} has no label 7."),
        ({"max_memory": 1e-9}, "warning: {}: The shape touches"),
        ({"spacing": 2.9, "count": 2}, "warning: {}: The data have Betti numbers"),
    ],
)
def test_a_file_name_is_never_reworded(options, message, run, tmp_path):
    inside = np.hypot(*(np.indices((24, 24)) - 9.3)) < 11
    inside[8, 8] = False
    np.save(tmp_path / NAME, inside)
    words = [f"--{name.replace('_', '-')}={value}" for name, value in options.items()]
    assert message.format(tmp_path / NAME) in run("spectrum", tmp_path / NAME, *words)[2]
