"""The sparse Hadamard transforms of Amrollahi, Zandieh, Kapralov and Krause."""
