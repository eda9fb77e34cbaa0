"""Several sets of words that each span few dimensions have checks in common, whatever they are."""

from collections.abc import Sequence

# The dimensions of unrelated sets add up to at most this many times those of all together. One code's overlap far more.
UNRELATED = 1.2


def share_by_count(ranks: Sequence[int], joint_rank: int) -> bool:
    """Whether two or more of the sets vary, each in dimensions of its own."""
    return sum(map(bool, ranks)) > 1 and sum(ranks) <= UNRELATED * joint_rank
