"""Models of every record on Congruo's topics and routes."""
