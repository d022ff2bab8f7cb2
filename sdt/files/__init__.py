"""Reading and writing files: specs, encodings, streams and atomic replacement. These modules are quick to import."""
