"""What an algorithm is given and returns, how it asks for passes, and what runs it."""
