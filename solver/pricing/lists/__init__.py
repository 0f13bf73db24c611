"""Column sources that enumerate the nearly attractive covers, and keep them for later rounds."""
