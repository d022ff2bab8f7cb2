"""The parsing methods. Each takes a grammar and meets `runtime.protocol`; none knows about templates."""
