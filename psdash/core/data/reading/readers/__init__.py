"""One module for each kind of file. `formats` lists them."""
