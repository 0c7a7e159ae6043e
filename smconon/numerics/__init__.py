"""Arrays in, arrays out. A leading ``...`` in a shape is a batch of samples."""
