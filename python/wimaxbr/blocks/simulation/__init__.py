"""A simulated cell inside a flowgraph: its radios, its crowd and its scorer."""
