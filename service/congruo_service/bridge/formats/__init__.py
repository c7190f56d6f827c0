"""Decodes keys and values into documents: dicts, lists and Python's own scalars.

Every format gives the same kinds of number. A `float` is a double, a `Decimal` is exact, and
`Written` is a JSON number whose type nothing gives. A dict with `scale` and `value` is a decimal
too, as Debezium and Confluent write one.
"""
