"""Find an unknown error-correcting code in a noisy bitstream.

`recover` gives the `Result` for an array, a file or a feed, and `events` gives the findings as they happen.
`decode` gives what was sent.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from blindfec.api import decode, events, recover
    from blindfec.blocks.channel import BinarySymmetricChannel, GaussianChannel
    from blindfec.blocks.detector import Detector
    from blindfec.blocks.eliminator import Eliminator
    from blindfec.blocks.framer import Framer
    from blindfec.blocks.sink import Sink
    from blindfec.blocks.source import Source
    from blindfec.coding.settings import Settings
    from blindfec.coding.workers import Workers
    from blindfec.decoded import Decoded
    from blindfec.result import Result
    from blindfec.stream.errors import BlockError, InputError
    from blindfec.stream.messages import Bits, End, Event, Gap, Words
    from blindfec.stream.runner import Block
    from blindfec.stream.sockets import Security

    __version__: str

__all__ = [
    "BinarySymmetricChannel",
    "Bits",
    "Block",
    "BlockError",
    "Decoded",
    "Detector",
    "Eliminator",
    "End",
    "Event",
    "Framer",
    "Gap",
    "GaussianChannel",
    "InputError",
    "Result",
    "Security",
    "Settings",
    "Sink",
    "Source",
    "Words",
    "Workers",
    "__version__",
    "decode",
    "events",
    "recover",
]

# Each name is imported on first use, so that `blindfec --version` does not wait for NumPy and ZeroMQ.
_HOMES = {
    "api": ("decode", "events", "recover"),
    "blocks.channel": ("BinarySymmetricChannel", "GaussianChannel"),
    "blocks.detector": ("Detector",),
    "blocks.eliminator": ("Eliminator",),
    "blocks.framer": ("Framer",),
    "blocks.sink": ("Sink",),
    "blocks.source": ("Source",),
    "coding.settings": ("Settings",),
    "coding.workers": ("Workers",),
    "decoded": ("Decoded",),
    "result": ("Result",),
    "stream.errors": ("BlockError", "InputError"),
    "stream.messages": ("Bits", "End", "Event", "Gap", "Words"),
    "stream.runner": ("Block",),
    "stream.sockets": ("Security",),
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            return import_module("importlib.metadata").version("blindfec")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f"blindfec.{home}"), name)
        raise AttributeError(f"module 'blindfec' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
