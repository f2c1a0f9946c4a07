"""The `cardiolet` command. Each public module here defines one subcommand, named `command`."""

import ast
import importlib
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import NoReturn

import click

from cardiolet.cli._common import complain
from cardiolet.cli._mix_ups import advice
from cardiolet.errors import CardioletError

_MODULES = {
    path.stem.replace("_", "-"): path for path in sorted(Path(__file__).parent.glob("[!_]*.py"))
}


class _LazyGroup(click.Group):
    """Imports a subcommand only to run it, so that `--help` is quick."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(_MODULES)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in _MODULES:
            return None
        return importlib.import_module(f"{__name__}.{_MODULES[cmd_name].stem}").command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl([(name, _summary(path)) for name, path in _MODULES.items()])


def _summary(path: Path) -> str:
    """The first line of a subcommand's help, read from its source."""
    module = ast.parse(path.read_bytes())
    functions = {node.name: node for node in module.body if isinstance(node, ast.FunctionDef)}
    return (ast.get_docstring(functions.get("command", module)) or "").partition("\n")[0]


@click.group(
    cls=_LazyGroup,
    invoke_without_command=True,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(package_name="cardiolet")
@click.pass_context
def cli(context: click.Context) -> None:
    """Simulate, check and talk to the Cardiolet ECG monitor. Not a certified medical device."""
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command. Whatever the user can mend ends it with one line and status 2."""
    try:
        status = cli.main(arguments, "cardiolet", standalone_mode=False)
    except click.UsageError as error:
        command = error.ctx.command_path if error.ctx else "cardiolet"
        hint = advice(sys.argv[1:] if arguments is None else arguments)
        _fail(f"{error.format_message()} {hint or f'See `{command} --help`.'}")
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except click.Abort:
        _fail("interrupted", 130)
    except CardioletError as error:
        hint = advice(sys.argv[1:] if arguments is None else arguments)
        _fail(f"{error}. {hint}" if hint else str(error))
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
    sys.exit(status if isinstance(status, int) else 0)


def _fail(message: str, status: int = 2) -> NoReturn:
    complain(message)
    sys.exit(status)
