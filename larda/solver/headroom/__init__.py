"""How far the demand can grow on the installed capacity."""
