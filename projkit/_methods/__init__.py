"""The methods that come with projkit. They search the keys of any problem that can score them."""
