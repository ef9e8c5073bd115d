"""One thin recipe for each method: its settings, and the engine that it runs. `table` lists them."""
