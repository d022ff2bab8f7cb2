"""From shifts and reductions to the output: Vinař's marks and buffer."""
