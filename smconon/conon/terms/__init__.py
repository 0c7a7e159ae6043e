"""The non-linear terms: those built in, the user's own, and the arguments that choose them."""
