"""`cardiolet fetch`."""

import click


@click.command()
@click.argument("databases", nargs=-1, required=True, metavar="DATABASE...")
@click.option(
    "--server",
    envvar="CARDIOLET_SERVER",
    metavar="URL",
    show_envvar=True,
    help="A mirror of https://physionet.org/files.",
)
def command(databases: tuple[str, ...], server: str | None) -> None:
    """Download databases from PhysioNet into CARDIOLET_DATA.

    DATABASE is mitdb, nstdb, svdb, cudb, vfdb, qtdb, ludb, ecgiddb, challenge2015, challenge2017,
    or NAME/VERSION of any other open project. Run it again to resume or to repair.
    """
    from cardiolet.evaluate.batch import progress_bar
    from cardiolet.evaluate.databases import data_folder
    from cardiolet.evaluate.fetch import SERVER, Download

    for database in databases:
        download = Download(database, data_folder(), server or SERVER)
        files = download.list_files()
        fetched = 0
        with progress_bar() as bar:
            task = bar.add_task(database)
            for name in bar.track(files, task_id=task):
                fetched += download.fetch(name, files[name])
                bar.update(task, description=f"{database} {download.received_bytes / 1e6:.1f} MB")
        print(f"{download.folder}: {len(files)} files checked, {fetched} of them downloaded")
