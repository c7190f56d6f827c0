"""The default method: find frames that turn with the set, and fingerprint the set in them."""
