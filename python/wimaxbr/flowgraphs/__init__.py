"""The top blocks that the commands run. They are private: build yours from the blocks."""
