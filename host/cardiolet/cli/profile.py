from pathlib import Path
from typing import Any

import click

from cardiolet.cli import _common


@click.command()
@click.argument("spec", metavar="INPUT")
@_common.reading_options
@click.option(
    "--from",
    "from_seconds",
    type=_common.POSITIVE,
    metavar="SECONDS",
    help="Analyse from the start, but count only from this time.",
)
@_common.to_option
@_common.set_option
@click.option(
    "--target", default="rp2040", metavar="rp2040|rp2040-stock|SERIAL_PORT", help="Where to run."
)
@click.option("--stress", is_flag=True, help="Force a collection and a flash write every 3 s.")
@click.option("--parts", is_flag=True, help="Attach the optional parts, and count them too.")
@click.option("--pin", is_flag=True, help="Hold the marker pin high while a block is analysed.")
@click.option("--mhz", type=click.IntRange(16, 240), metavar="N", help="Run at this clock.")
@click.option("--no-flash-cache", is_flag=True, help="Let the emulator's flash answer at once.")
@click.option(
    "--check-model", is_flag=True, help="Set a serial Pico's flash cache beside the emulator's."
)
@click.option("--compare", type=_common.FILE, help="Show changes since this --json file.")
@click.option(
    "--budget",
    type=click.FloatRange(0, 1e6),
    metavar="PERCENT",
    help="With --compare, exit 1 if cycles, the worst block, allocation or heap grew by more.",
)
@click.option(
    "--top",
    type=click.IntRange(min=0),
    default=10,
    metavar="N",
    help="Rows of functions and lines.",
)
@click.option("--worst-block", is_flag=True, help="Show and trace only the worst block.")
@click.option("--trace", type=_common.FILE, help="Write every call, for Perfetto or speedscope.")
@click.option("--plot", type=_common.FILE, help="Draw a timeline, as PNG, SVG or PDF.")
@_common.firmware_option
@_common.json_option
def command(
    spec: str,
    from_seconds: float | None,
    to_seconds: float | None,
    settings: dict[str, int | str],
    target: str,
    stress: bool,
    parts: bool,
    pin: bool,
    mhz: int | None,
    no_flash_cache: bool,
    check_model: bool,
    compare: Path | None,
    budget: float | None,
    top: int,
    worst_block: bool,
    trace: Path | None,
    plot: Path | None,
    firmware: Path,
    json_path: Path | None,
    **reading: Any,
) -> int:
    """Count the cycles and bytes of each stage, function and line, on the emulator or a board.

    Without --to, 60 seconds are profiled. The exit status is 1 if the board did not keep up.
    """
    from rich.console import Console
    from rich.progress import Progress

    from cardiolet.formats.output import write_json
    from cardiolet.inputs import open_recording
    from cardiolet.profiling import model_check, report
    from cardiolet.profiling.measure import Profile, profile_firmware
    from cardiolet.profiling.trace_events import write_trace
    from cardiolet.sim.replay import EMULATED

    if plot and plot.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise click.BadParameter("the name must end in .png, .svg or .pdf.", param_hint="--plot")
    if budget is not None and not compare:
        raise click.UsageError("--budget needs --compare.")
    if check_model and target in EMULATED:
        raise click.UsageError("--check-model needs a Pico's serial port as the --target.")
    if trace and target != "rp2040":
        raise click.UsageError("--trace needs the emulated image, which is --target rp2040.")
    earlier = report.load_summary(compare) if compare else None
    start = from_seconds or 0
    recording = open_recording(spec, to_seconds=to_seconds or start + 60, **reading)
    errors = Console(stderr=True)

    def profile_on(target: str) -> Profile:
        with Progress(console=errors, transient=True, disable=not errors.is_terminal) as progress:
            task = progress.add_task("Profiling", total=recording.seconds)
            return profile_firmware(
                recording,
                settings,
                target,
                stress,
                parts,
                pin,
                firmware,
                on_progress=lambda seconds: progress.update(task, completed=seconds),
                from_seconds=start,
                mhz=mhz,
                flash_cache=not no_flash_cache,
                every_call=bool(trace) and not worst_block,
            )

    profile = profile_on(target)
    summary = profile.summary
    if check_model:
        summary["model_check"] = model_check.check_model(
            summary, firmware, lambda port: profile_on(port).summary
        )
    if json_path:
        write_json(json_path, summary)
    if trace:
        write_trace(trace, profile.worst_block if worst_block else profile.calls, recording.name)
    if plot:
        from cardiolet.profiling.plot import plot_profile

        plot_profile(profile, plot)

    tables = [
        report.worst_block_table(summary, top)
        if worst_block
        else report.stage_table(summary, earlier)
    ]
    if summary["functions"] and top and not worst_block:
        tables += [report.function_table(summary, top, earlier)]
        tables += [
            report.line_table(summary, top, firmware, by_bytes) for by_bytes in (False, True)
        ]
        tables += [report.runtime_table(summary, top)]
    tables += [report.figure_table(summary, earlier)]
    tables += [model_check.model_table(summary["model_check"])] if check_model else []
    Console().print(*tables)
    return _judge(summary, earlier, budget)


def _judge(summary: dict[str, Any], earlier: dict[str, Any] | None, budget: float | None) -> int:
    from cardiolet.profiling import report

    if summary["left_out"]:
        _common.complain(f"left out for lack of memory: {', '.join(summary['left_out'])}")
    if earlier and (keys := report.unlike(summary, earlier)):
        _common.complain(f"the two runs also differ in {', '.join(keys)}")
    failures = [f"overrun: {summary['overrun']}"] if summary["overrun"] else []
    if earlier and budget is not None:
        grown = report.past_budget(summary, earlier, budget)
        failures += [f"past the budget of {budget:g} %: {figure}" for figure in grown]
    for failure in failures:
        _common.complain(failure)
    return int(bool(failures))
