"""The program that is the world to the defenders."""
