"""Speed and memory, as ratios beside a peer: `python -m benchmarks [NAME ...] [--scale F]`."""
