"""What all stages run on: one pool of threads, one way to batch calls, and one way to retry."""
