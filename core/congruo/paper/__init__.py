"""The algorithms of Chang, Cheung, Tsai and Wu, arXiv 2602.12667.

docs/algorithms.md says which theorem is in which module. The notation is the paper's: n is the
number of points, δ the allowed chance of failure, and Δ the least size of a sampled prime p. A
number is U-rational if its numerator and denominator are at most U, and φ_p(x) is x mod p.
"""
