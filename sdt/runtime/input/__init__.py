"""From the bytes of the input to the tokens that the parser can take."""
