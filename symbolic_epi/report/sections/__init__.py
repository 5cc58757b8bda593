"""One module for each section of an analysis: its derivations, as words and as JSON."""
