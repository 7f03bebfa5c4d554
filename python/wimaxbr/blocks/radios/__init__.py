"""Sources and sinks of samples (USRPs, the served air, recordings), and their adapters."""
