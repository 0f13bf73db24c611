"""The operators of the published algorithms, on the same drafts and bitsets as our own."""
