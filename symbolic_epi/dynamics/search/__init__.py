"""The search for proofs. It only guesses: a step counts once `verification` has accepted it."""
