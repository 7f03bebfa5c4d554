"""Tells the kinds of recording apart, and reads those that are not SigMF."""
