"""The program of one defender, and the ways in which it is started."""
