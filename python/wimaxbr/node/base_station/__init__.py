"""The base station's stages: find the frame, detect the codes, and answer them."""
