import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from itertools import count
from pathlib import Path
from random import Random

import click

from blindfec.stream.errors import InputError
from fuzzing.targets import TARGETS

# Of processor time, which a busy machine does not stretch. A usual case takes milliseconds.
HANG_SECONDS = 10


class Hang(BaseException):
    """No parser catches it."""


def give_up(*_: object) -> None:
    raise Hang


@click.command()
@click.argument("target", type=click.Choice(list(TARGETS)))
@click.option("--seconds", metavar="S", type=float, default=600, help="Default: 600.")
@click.option("--first-seed", metavar="N", type=int, default=0, help="Repeats a case that failed. Default: 0.")
def main(target: str, seconds: float, first_seed: int) -> None:
    """Each case must be read or refused. Any other exception, a warning or a hang is a fault."""
    warnings.simplefilter("error")
    signal.signal(signal.SIGPROF, give_up)
    outcomes, places = Counter(read=0, refused=0, faults=0), set()
    end, slowest = time.monotonic() + seconds, (0.0, first_seed)
    with tempfile.TemporaryDirectory() as folder:
        for seed in count(first_seed):
            started = time.process_time()
            signal.setitimer(signal.ITIMER_PROF, HANG_SECONDS)
            try:
                TARGETS[target](Random(seed), Path(folder))
                outcomes["read"] += 1
            except InputError:
                outcomes["refused"] += 1
            except (Exception, Hang) as error:
                outcomes["faults"] += 1
                if (place := traceback.extract_tb(error.__traceback__)[-1][:2]) not in places:
                    places.add(place)
                    click.echo(f"Seed {seed}: {traceback.format_exc(-4)}")
            signal.setitimer(signal.ITIMER_PROF, 0)
            slowest = max(slowest, (time.process_time() - started, seed))
            if time.monotonic() >= end:
                break
    tally = ", ".join(f"{number:,} {name}" for name, number in outcomes.items())
    click.echo(f"{target}: {tally}, in {time.process_time():.0f} s of processor time.")
    click.echo(f"The slowest case was seed {slowest[1]}, with {slowest[0]:.2f} s.")
    sys.exit(bool(places))


main(prog_name="scripts/fuzz")
