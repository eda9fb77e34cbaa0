"""`blindfec demo`."""

from collections import deque
from typing import TYPE_CHECKING

import click
import numpy as np

from blindfec.blocks.channel import BinarySymmetricChannel
from blindfec.cli import NOT_FOUND
from blindfec.cli.link_demo import show_link
from blindfec.cli.options import ERROR_RATE, SHARED, Command, Values
from blindfec.cli.session import Session
from blindfec.coding.settings import Settings
from blindfec.pipeline import run_pipeline
from blindfec.result import Result
from blindfec.summary import Row, labelled

if TYPE_CHECKING:
    from blindfec.blocks.simulator import Simulator

# Far too long to guess by trying every check, yet found within seconds.
LENGTH, DIMENSION, WORDS = 64, 32, 4000
OPTIONS = ("--time-limit", "--json", "--alist", "--save", "--plot", "--threads")


@click.command("demo", cls=Command, params=[SHARED[name] for name in OPTIONS])
@click.option("--seed", metavar="S", type=click.IntRange(0), default=0, help="Another seed hides another code.")
@click.option("--error-rate", metavar="P", type=ERROR_RATE, default=0.01, help="Default: 0.01.")
def command(values: Values) -> int:
    """Hide a random code in noisy bits, and find it. Then hide text under four layers, and read it.

    The search is given the bits and nothing else. Its result is then compared with the truth.
    The second part is left out with --json.

    \b
    Examples:
      blindfec demo
      blindfec demo --seed 7 --error-rate 0.02
    """
    from blindfec.blocks.simulator import Simulator
    from blindfec.coding.codes.specs import random_code

    session = Session(values)
    say = session.terminal.notify if values["json"] else session.terminal.print
    rng, noise = np.random.default_rng(values["seed"]).spawn(2)
    truth = Simulator(random_code(LENGTH, DIMENSION, rng), WORDS, rng, offset=int(rng.integers(LENGTH)))
    sink = session.sink()

    def work() -> None:
        percent = 100 * values["error_rate"]
        say(f"Sending {WORDS:,} words of a hidden code, with {percent:g}% of the bits flipped.")
        channel = BinarySymmetricChannel(values["error_rate"], noise)
        limits = {name: values[name] for name in ("threads", "time_limit")}
        deque(run_pipeline(session.source(truth), Settings(), sink, extra_blocks=[channel], **limits), maxlen=0)

    status = session.run(work)
    if status > NOT_FOUND or sink.result is None:
        return status
    is_match, rows = compare(Result.from_dict(sink.result), truth)
    say("")
    for row in rows:
        say(labelled(row))
    say(f"The result {'matches' if is_match else 'does not match'} the truth.")
    if not is_match or values["json"]:
        return status if is_match else NOT_FOUND
    say("")
    return show_link(values)


def compare(result: Result, truth: "Simulator") -> tuple[bool, list[Row]]:
    """Whether the result is exactly the hidden code, and a table of the two side by side."""
    from blindfec.coding.algebra import gf2

    code = truth.code
    pairs = {
        "Length": (result.length, code.length),
        "Offset": (result.offset, truth.offset),
        "Dimension": (result.dimension, code.dimension),
    }
    true_checks = 0
    matrix = result.check_matrix
    if matrix.shape[1] == result.length == code.length and result.offset == truth.offset:
        # A check is true if its value is 0 and every word of a basis passes it.
        basis = code.encode(np.eye(code.dimension, dtype=np.uint8))
        is_true = np.column_stack([matrix @ basis.T % 2, [check.value for check in result.checks]]).sum(axis=1) == 0
        true_checks = gf2.rank(gf2.pack(matrix[is_true])) if is_true.any() else 0
    pairs["True checks"] = (true_checks, len(code.checks))
    pairs["Others"] = (len(result.checks) - true_checks, 0)
    rows = [(label, f"{'-' if found is None else found:>6}{true:>7}") for label, (found, true) in pairs.items()]
    return all(found == true for found, true in pairs.values()), [("", " found  truth"), *rows]
