"""What the node's benchmarks share: a node in its own process, frames for it, and its peer."""
