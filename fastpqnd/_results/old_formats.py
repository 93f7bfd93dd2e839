"""All that is known of formats 1 to 3: how their rows become today's."""

# What each format added, with the cell that older rows imply. A derived column needs none.
_ADDED = {
    2: {"active_subcarriers": "", "csi": "perfect", "csi_error": "0", "csi_nmse": ""},
    3: {
        "power_spread_db": "0",
        "adc_bits": "1",
        "code": "none",
        "replay": "",
        **dict.fromkeys(["block_errors", "squared_block_errors", "coded_bit_errors"], "0"),
        **dict.fromkeys(["blocks", "bler", "bler_low", "bler_high", "uncoded_ber", "ebn0_db"], ""),
    },
    4: dict.fromkeys(
        ["revisions", "added_settings", "added_columns", "channel_label", "channel_replay"], "none"
    ),
}

# What links and frames lacked when format 1 digested a user's detector for its default version.
NOT_IN_FIRST_VERSIONS = frozenset({"active_subcarriers", "csi", "csi_nmse"})


def missing_cells(row: dict[str, str], version: int) -> dict[str, str]:
    """The cells that a row of some format lacks. Any that it has by those names are a user's."""
    cells = {name: cell for new in _ADDED if new > version for name, cell in _ADDED[new].items()}
    if "active_subcarriers" in cells:
        cells["active_subcarriers"] = row.get("subcarriers", "")
    return cells
