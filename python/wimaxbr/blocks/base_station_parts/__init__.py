"""The base station's stages as blocks, for wiring one by one."""
