"""What follows an error: the search for a repair, and the messages. `recovery` leads it."""
