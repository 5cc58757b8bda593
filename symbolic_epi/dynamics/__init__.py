"""Global results: bounds, Lyapunov functions, Dulac functions and persistence."""
