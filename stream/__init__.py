"""Messages, their wire format, sockets, the block runner, and file and GNU Radio formats."""
