"""Reading and writing recordings of samples, and explaining what is wrong with one."""
