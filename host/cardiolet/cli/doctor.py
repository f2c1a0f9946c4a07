import sys
from collections.abc import Sequence

import click

from cardiolet.cli import _common

_MARKS = {True: ("ok  ", "green"), False: ("FAIL", "red"), None: ("--  ", None)}


class _Terminal:
    def choose(self, question: str, answers: Sequence[str]) -> str:
        return click.prompt(f"      {question}", type=click.Choice(answers, case_sensitive=False))

    def tell(self, text: str) -> None:
        click.echo(f"      {text}")


@click.command()
@_common.port_option
@click.option(
    "--guided/--no-guided",
    default=None,
    help="Ask what the display, keys, lamp and buzzer do. By default, at a terminal.",
)
def command(port: str | None, guided: bool | None) -> None:
    """Find the wiring fault on a flashed board, and set its display up.

    Monitoring stops meanwhile. Exits with 1 if a check fails.
    """
    from cardiolet.device.doctor import Finding, crash_log_end, examine
    from cardiolet.device.fittings import examine_fittings
    from cardiolet.device.repl import stopped_board
    from cardiolet.link.ports import find_port

    def passes(finding: Finding) -> bool:
        mark = click.style(*_MARKS[finding.passed])
        click.echo(f"{mark}  {finding.check:<11} {_common.one_line(finding.text)}")
        return finding.passed is not False

    guided = sys.stdin.isatty() if guided is None else guided
    with stopped_board(port or find_port()) as repl:
        if lines := crash_log_end(repl):
            click.echo("The board has restarted after a fault at some time. Its crash.log ends:")
            for line in lines:
                click.echo(f"    {_common.one_line(line)}")
        passed = [passes(finding) for finding in examine(repl)]
        if guided or all(passed):
            passed += map(passes, examine_fittings(repl, _Terminal() if guided else None))
    if not all(passed):
        raise click.exceptions.Exit(1)
