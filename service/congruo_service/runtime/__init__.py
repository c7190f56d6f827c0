"""What all stages run on: one pool of threads, one batcher, one way to retry, and the clock."""
