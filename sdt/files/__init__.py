"""Everything that touches the disk: specs, inputs, outputs and the cache. These modules are quick to import."""
