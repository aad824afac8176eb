"""A reading's cell and site, from the numbers that its row gives: cell, node, area and network."""

from functools import partial

import numpy as np

from fieldfit import radio
from fieldfit.errors import some_of
from fieldfit.readers.batch import Draft, each_row, names_of
from fieldfit.readers.job import Job


def name_cells(job: Job, draft: Draft, is_phone: bool) -> None:
    """Make `cell_id` one cell's and `site_id` its site's. An id that the cell table lists stays as it is."""
    own = draft.columns
    # Rows that describe their own cells are the cell table.
    if "cell_id" in own and not job.metadata.get("has_cells"):
        is_numbered = is_phone or bool({"network", "lac", "node", "pci"} & own.keys())
        written = names_of(own["cell_id"])
        if not all(map(radio.whole_identity, set(written) - job.cell_ids)):
            job.warn(
                "Some cell ids have lost digits, as 4.56789E+10 has in Excel, and were taken as unknown."
            )
        named, identity = ~draft.lacks("cell_id"), partial(radio.cell_identity, job.cell_ids, is_numbered)
        own["cell_id"] = each_row(draft, identity, "cell_id", "technology", "node", "lac")
        job.count(
            "Cell ids that mean 'unknown', such as 2147483647, left empty",
            (named & draft.lacks("cell_id")).sum(),
        )
        if "technology" in own:
            sites = each_row(
                draft, partial(radio.site_identity, is_numbered), "cell_id", "technology", "node"
            )
            if len(sites.categories):
                if "site_id" not in own and "node" not in own and not is_phone:
                    job.note("The ids of LTE cells were taken for ECIs, whose site is the id ÷ 256.")
                draft.fill("site_id", sites)
    if "network" in own:
        _tell_networks_apart(job, draft)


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
