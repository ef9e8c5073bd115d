"""One module or folder for each method. `table` lists them."""
