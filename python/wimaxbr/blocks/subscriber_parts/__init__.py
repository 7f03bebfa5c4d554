"""The subscriber's stages as blocks, for wiring one by one."""
