"""The index that exact and near classes share: members, sizes, totals, and the largest first."""
