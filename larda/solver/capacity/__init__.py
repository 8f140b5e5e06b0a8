"""LaRDA: choose the modules to buy. The routing solver around it judges every choice."""
