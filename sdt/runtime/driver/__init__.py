"""From shifts and reductions to output text, by Vinař's algorithm. Start at `vinar`."""
