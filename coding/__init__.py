"""The mathematics: GF(2) kernels, searches, statistics, code families and channels. No I/O."""
