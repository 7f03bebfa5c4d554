"""The ``wimaxbr`` command. Its flags are public; its Python code is private."""
