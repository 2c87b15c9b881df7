"""What the user leaves open: the sampler, and how long to run for a precision."""
