import click

from cardiolet.cli import _common


@click.command()
@_common.port_option
def command(port: str | None) -> None:
    """Find the wiring fault on a flashed board.

    Monitoring stops meanwhile. Exits with 1 if a check fails.
    """
    from cardiolet.device.doctor import examine
    from cardiolet.device.repl import stopped_board
    from cardiolet.link.ports import find_port

    healthy = True
    with stopped_board(port or find_port()) as repl:
        for finding in examine(repl):
            mark = click.style("ok  ", "green") if finding.passed else click.style("FAIL", "red")
            click.echo(f"{mark}  {finding.check:<11} {_common.one_line(finding.text)}")
            healthy &= finding.passed
    if not healthy:
        raise click.exceptions.Exit(1)
