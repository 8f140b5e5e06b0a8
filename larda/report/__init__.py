"""What people read of a plan: its digest, its tables and its charts."""
