"""Polynomials that standards have given a name."""

CRCS = {
    0x89: "CRC-7/MMC",
    0x107: "CRC-8",
    0x11D: "CRC-8/SAE-J1850",
    0x12F: "CRC-8/AUTOSAR",
    0x131: "CRC-8/MAXIM",
    0x19B: "CRC-8/LTE",
    0x1D5: "CRC-8/DVB-S2",
    0x633: "CRC-10/ATM",
    0xB85: "CRC-11/FLEXRAY",
    0x180F: "CRC-12",
    0xC599: "CRC-15/CAN",
    0x10589: "CRC-16/DECT",
    0x11021: "CRC-16-CCITT",
    0x13D65: "CRC-16/DNP",
    0x15935: "CRC-16/M17",
    0x18005: "CRC-16-IBM",
    0x100065B: "CRC-24/BLE",
    0x15D6DCB: "CRC-24/FLEXRAY",
    0x1800063: "CRC-24/LTE-B",
    0x1864CFB: "CRC-24Q",
    0x1FFF409: "CRC-24 (Mode S)",
    0x104C11DB7: "CRC-32",
    0x11EDC6F41: "CRC-32C",
    0x1741B8CD7: "CRC-32K",
    0x1814141AB: "CRC-32Q",
    0x1000000000000001B: "CRC-64-ISO",
    0x142F0E1EBA9EA3693: "CRC-64-ECMA",
}

# Generators in falling order, since systems send them in either. The commonest code comes first, and those
# without a name are the other textbook codes that punctured ones are made from.
CONVOLUTIONAL = {
    (0o171, 0o133): "NASA/CCSDS",
    (0o753, 0o561): "IS-95/UMTS",
    (0o33, 0o23): "GSM",
    (0o35, 0o23): "",
    (0o371, 0o247): "",
    (0o75, 0o53): "",
    (0o17, 0o15): "",
    (0o7, 0o5): "",
    (0o171, 0o165, 0o133): "LTE",
    (0o711, 0o663, 0o557): "IS-95/UMTS",
    (0o171, 0o145, 0o133, 0o133): "DAB",
}
