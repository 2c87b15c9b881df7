"""From text to values, gradients, Laplacians and bounds."""
