"""Congruence within a distance T, decided in memory.

Floats find motions and rule most of them out, always with room for their own rounding. A "yes" is
an exactly rigid motion that has been checked, and a "no" is a proof. Start with `decide.py`.

These words recur here, and in `partial`:

    cloud      a set as floats about its centroid, with its exact points behind them
    row        a point's index in its cloud
    kind       the index of a point's label
    site       one distinct position of a cloud, with a weight for its repeats
    partner    the point of B that a point of A is matched with
    matching   a partner for each row of A
    hand       A as it is, or its mirror image
    limit      T, as a float in the clouds' unit
    slack      a bound on the rounding error of any distance
    open       neither proved nor ruled out
"""
