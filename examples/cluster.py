"""Translates files on a Dask cluster whose workers share a file system. It needs `pip install 'dask[distributed]'`.

python examples/cluster.py json-minify out/ *.json [--scheduler ADDRESS]
"""

import argparse
import sys
from contextlib import nullcontext
from pathlib import Path

from distributed import Client, LocalCluster

import sdt


def translate(source: Path, target: Path, translator: sdt.Translator) -> str | None:
    """Runs on a worker. Gives the message if the file is rejected, so that the other files go on."""
    try:
        translator.translate_file(source, target)
    except (sdt.Error, OSError) as error:
        return str(error)
    return None


def translate_files(client: Client, translator: sdt.Translator, sources: list[Path], folder: Path) -> list[str]:
    """The messages, in the order of the files."""
    # A translator pickles with its spec inside, so workers need sdt but not the spec's file. Each gets it once.
    shared = client.submit(lambda: translator, pure=False)
    targets = [folder / source.name for source in sources]
    futures = client.map(translate, sources, targets, translator=shared, pure=False)
    return [message for message in client.gather(futures) if message]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("spec")
    parser.add_argument("folder", type=absolute)
    parser.add_argument("sources", type=absolute, nargs="+")
    parser.add_argument("--scheduler", help="the cluster's address; by default two workers start on this machine")
    arguments = parser.parse_args()
    if len({source.name for source in arguments.sources}) < len(arguments.sources):
        parser.error("two files have the same name, so one translation would replace the other")

    try:
        translator = sdt.load(arguments.spec)
    except sdt.Error as error:
        sys.exit(str(error))
    arguments.folder.mkdir(parents=True, exist_ok=True)
    cluster = nullcontext(arguments.scheduler) if arguments.scheduler else local_cluster()
    with cluster as address, Client(address) as client:
        messages = translate_files(client, translator, arguments.sources, arguments.folder)
    sys.exit("\n".join(messages) or None)


def local_cluster() -> LocalCluster:
    """Two worker processes, reachable from this machine only, with no dashboard."""
    any_port = {"dashboard_address": "127.0.0.1:0"}  # the scheduler serves HTTP even so
    return LocalCluster(n_workers=2, host="127.0.0.1", dashboard_address=None, scheduler_kwargs=any_port)


def absolute(path: str) -> Path:
    """Workers have a current folder of their own."""
    return Path(path).absolute()


if __name__ == "__main__":
    main()
