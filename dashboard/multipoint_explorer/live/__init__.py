"""What keeps a page live: one visitor's state, work off the event loop, and the widgets."""
