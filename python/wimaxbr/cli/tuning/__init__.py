"""Settings of the whole process that make flowgraphs faster. Only a command may change them."""
