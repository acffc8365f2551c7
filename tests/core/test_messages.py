"""Each interface spells a setting its own way."""

import ast
import pickle
import re
import sys
from pathlib import Path

import pytest

import beamrecon
from beamrecon import InputError, Setting, read_survey

LINEAR = "x,y,beam_0,beam_1\n1,2,1e-7,3e-9\n"


def test_python_gets_a_keyword_and_the_command_line_a_flag(saved, cli):
    with pytest.raises(InputError, match="Pass unit='mW'") as refusal:
        read_survey(saved(LINEAR))
    assert refusal.value.settings[0] == Setting("unit", "mW")
    assert "Pass --unit mW" in cli("reconstruct", saved(LINEAR), "--out", "map.csv")[1]


def test_run_gets_a_hydra_key(cli):
    assert "method.k=0 is not allowed" in cli("run", "method=knn", "method.k=0")[1]


def test_an_error_keeps_its_settings_across_processes():
    error = pickle.loads(pickle.dumps(InputError("Pass ", Setting("cell", 7), ".")))
    assert (str(error), error.settings) == ("Pass cell=7.", (Setting("cell", 7),))


@pytest.mark.slow
def test_no_message_of_the_library_names_a_flag_or_a_hydra_key():
    package = Path(beamrecon.__file__).parent
    for path in package.rglob("*.py"):
        if path.relative_to(package).parts[0] in ("cli", "experiments"):
            continue
        nodes = list(ast.walk(ast.parse(path.read_text("utf-8"))))
        docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
        for node in nodes:
            if isinstance(node, ast.Constant) and id(node) not in docstrings:
                assert not re.search(r"(^| )(--[a-z]|(method|scenario)\.\w)", str(node.value)), path


def test_a_method_that_cannot_be_imported_is_named_by_its_flag(saved, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "beamrecon.methods.knn", None)
    said = cli("reconstruct", saved(LINEAR), "--method", "knn", "--out", "map.csv")[1]
    assert "--method knn cannot be imported" in said
