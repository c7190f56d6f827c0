"""Copies one of Congruo's outputs to a topic that Kafka Connect's sinks can put in a table.

`tables` has the columns, `formats` writes them with their schema, and `stage` is the loop.
"""
