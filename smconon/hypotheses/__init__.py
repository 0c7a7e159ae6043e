"""Reading a hypothesis on vectors, and finding what it restricts."""
