"""Running on a radio that keeps real time: settings, the radio's path, events and the link test."""
