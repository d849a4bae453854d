"""What an iterator is, the ways to combine some, and the schemes that come with projkit."""
