"""To and from the libraries that run devices. None is imported until it is needed."""
