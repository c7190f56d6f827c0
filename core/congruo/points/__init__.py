"""What a number, a point and an event are, and the limits on them."""
