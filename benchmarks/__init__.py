"""Speed, memory and accuracy, each beside a peer or a baseline measured in the same run."""
