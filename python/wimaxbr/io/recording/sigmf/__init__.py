"""SigMF metadata: reading it in bounded memory, and writing only what the specification allows."""
