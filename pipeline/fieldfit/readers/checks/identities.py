"""A reading's cell and site, from the numbers that its row gives: cell, node, area and network."""

import numpy as np

from fieldfit import radio
from fieldfit.errors import some_of
from fieldfit.readers.batch import Draft, each_row, names_of
from fieldfit.readers.job import Job

_NO_NAME = {"nan", "n/a", "null"}
# Smaller numbers are sooner a person's own than an ECI, unless the log is plainly a network's.
_LEAST_ECI = 2**16


def name_cells(job: Job, draft: Draft, is_phone: bool) -> None:
    """Make `cell_id` one cell's and `site_id` its site's. An id that the cell table lists stays as it is."""
    own = draft.columns
    # Rows that describe their own cells are the cell table.
    if "cell_id" in own and not job.metadata.get("has_cells"):
        is_numbered = is_phone or bool({"network", "lac", "node", "pci"} & own.keys())
        own["cell_id"] = each_row(
            draft,
            lambda *row: _cell(job, is_numbered, *row),
            *("cell_id", "technology", "node", "lac"),
        )
        if "technology" in own:
            least = radio.RULES["LTE"].cells_per_node if is_numbered else _LEAST_ECI
            sites = each_row(draft, lambda *row: _site(least, *row), "cell_id", "technology", "node")
            if len(sites.categories):
                if "site_id" not in own and "node" not in own and not is_phone:
                    job.note("The ids of LTE cells were taken for ECIs, whose site is the id ÷ 256.")
                draft.fill("site_id", sites)
    if "network" in own:
        _tell_networks_apart(job, draft)


def _number(text: str | None, unknown: tuple[int, ...] = radio.RESERVED_NUMBERS) -> int | None:
    text = radio.whole_identity(text or "") or ""
    number = int(text) if text.isascii() and text.isdigit() and len(text) < 20 else -1
    return None if number in (*radio.UNKNOWN_NUMBERS, *unknown) else number


def _cell(
    job: Job, is_numbered: bool, cell: str | None, technology: str | None, node: str | None, lac: str | None
) -> str | None:
    if cell is None or cell in job.cell_ids:
        return cell
    if (whole := radio.whole_identity(cell)) is None:
        job.warn("Some cell ids have lost digits, as 4.56789E+10 has in Excel, and were taken as unknown.")
    # 1.0 may be a name, as 1.10 is.
    if whole is None or whole in job.cell_ids or len(whole) > 2 or is_numbered:
        cell = whole
    if cell is None or cell in job.cell_ids:
        return cell
    if not cell.removeprefix("-").isdigit():
        bare = cell.partition("-")[2]
        is_listed_bare = technology == "GSM" and bare in job.cell_ids
        return bare if is_listed_bare else None if cell.casefold() in _NO_NAME else cell
    number, within = _number(cell, ()), _number(node, (0,))
    size = radio.RULES[technology].cells_per_node if technology in radio.RULES else 0
    if number is not None and within and number < size:
        return f"{within}-{number}" if technology == "NR" else str(within * size + number)
    if number is None or (is_numbered and number in radio.RESERVED_NUMBERS):
        job.note("A cell id that only means 'unknown', such as 2147483647, was left empty.")
        return None
    return f"{_number(lac)}-{cell}" if technology == "GSM" and _number(lac) else cell


def _site(least: int, cell: str | None, technology: str | None, node: str | None) -> str | None:
    if technology in ("LTE", "NR") and _number(node, (0,)):
        return str(_number(node, (0,)))
    eci = _number(cell) or 0
    return (
        str(eci // radio.RULES["LTE"].cells_per_node)
        if technology == "LTE" and least <= eci < 2**28
        else None
    )


def _tell_networks_apart(job: Job, draft: Draft) -> None:
    """Each network numbers its own cells, so an id that two of them use gets its network before it."""
    if wanted := job.options.network:
        is_other = ~draft.lacks("network") & np.asarray(draft.columns["network"] != wanted)
        draft.reject_rest(is_other, f"of another network than {wanted}")
        draft.forget(is_other, "network")
    heard = draft.columns["network"].remove_unused_categories()
    job.metadata["networks"] = sorted({*job.metadata.get("networks", ()), *names_of(heard)})
    users: dict[str, set[str]] = job.found.setdefault("networks of ids", {})

    def in_network(cell: str | None, network: str | None) -> str | None:
        return f"{network}-{cell}" if cell and network and len(users[cell]) > 1 else cell

    for name in sorted({"cell_id", "site_id"} & draft.columns.keys()):
        for pair in names_of(
            each_row(draft, lambda own, net: own and net and f"{net} {own}", name, "network")
        ):
            network, _, identity = pair.partition(" ")
            users.setdefault(identity, set()).add(network)
        draft.columns[name] = each_row(draft, in_network, name, "network")


def several_networks(networks: list[str]) -> str:
    return (
        f"The readings are of {len(networks)} networks ({some_of(networks)}), and their levels are taken "
        f'together; the setting network = "{networks[0]}" keeps one.'
    )
