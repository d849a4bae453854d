"""Tables of bits, numbers or words."""
