"""The algorithms of Chang, Cheung, Tsai and Wu, arXiv 2602.12667. docs/algorithms.md maps them."""
