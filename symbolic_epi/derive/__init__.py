"""One module per derivation: plain functions from a declaration to a frozen result."""
