"""Draws sets, for `--plot`. It works in floats, and no verdict rests on anything here."""
