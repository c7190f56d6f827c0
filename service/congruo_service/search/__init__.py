"""The `search` request: the classes that a set fits. Any worker answers it, and changes nothing."""
