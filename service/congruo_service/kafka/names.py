"""The names of a deployment's topics and groups."""

LOG_HEADER = "points_topic_id"
"""On signatures and the catalog's records: the points topic whose sets they describe."""


class Names:
    def __init__(self, prefix: str) -> None:
        self.points = f"{prefix}.points"
        self.sketches = f"{prefix}.sketches"
        self.dead_letters = f"{prefix}.dead-letters"
        self.requests = f"{prefix}.requests"
        self.results = f"{prefix}.results"
        self.signatures = f"{prefix}.signatures"
        self.matches = f"{prefix}.matches"
        self.catalog_sets = f"{prefix}.catalog-sets"
        self.catalog_moves = f"{prefix}.catalog-moves"
        self.catalog_members = f"{prefix}.catalog-members"
        self.bridge_snapshots = f"{prefix}.bridge-snapshots"
        self.bridge_changelogs = f"{prefix}.bridge-rows."
        """Starts the name of a bridge's changelog, which ends with its topic."""

        self.fold_group = f"{prefix}.fold"
        self.jobs_group = f"{prefix}.jobs"
        self.signer_group = f"{prefix}.signer"
        self.catalog_groups = f"{prefix}.catalog-"
        """Starts the name of the catalog's group: see `CatalogTopics.edition`."""
        self.bridge_groups = f"{prefix}.bridge."
        """Starts the name of a bridge's group, which ends with its topic."""
        self.reader_group = f"{prefix}.reader"
        """For assigned consumers, which must name a group but never join it or commit to it."""
