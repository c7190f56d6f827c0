"""The comparison as an algorithm of one pass, which any driver can run."""

from congruo.options import Options
from congruo.outcomes import Verdict
from congruo.passes import Algorithm, Reading
from congruo.subject import Subject, check_dimensions


def comparison(a: Subject, b: Subject, options: Options) -> Algorithm[Verdict]:
    """The verdict has no `matching`, since a pass shows the points in no particular order."""
    # Importing NumPy and SciPy takes longer than most exact comparisons.
    from congruo.tolerance.cloud import Cloud
    from congruo.tolerance.decide import decide, tolerance_of
    from congruo.tolerance.ledger import Ledger, check_size

    tolerance = tolerance_of(options)
    check_dimensions((a.name, b.name), a.dimension, b.dimension)
    for each in (a, b):
        check_size(each.name, each.count)
    ledgers = {each: Ledger(each.name, each.dimension) for each in (a, b) if each.dimension}
    yield [Reading(each, ledger) for each, ledger in ledgers.items()]
    clouds = {each: Cloud.of_table(ledgers.pop(each).table().sorted()) for each in list(ledgers)}
    return decide(clouds.get(a), clouds.get(b), tolerance, options.reflect)[0]
