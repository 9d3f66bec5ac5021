import pytest
import typer

from dmoray.cli.app import app
from dmoray.cli.flags import without_flag_types


@pytest.mark.parametrize("words", [[], ["run"], ["study"]])
def test_help_shows_no_value_beside_a_flag(words, capsys):
    without_flag_types(typer.main.get_command(app)).main([*words, "--help"], standalone_mode=False)
    shown = capsys.readouterr().out
    assert "--help" in shown and "<bool>" not in shown
