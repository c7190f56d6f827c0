"""Exit statuses."""

TROUBLE = 2

OF_VERDICT = {True: 0, False: 1, None: 3}
