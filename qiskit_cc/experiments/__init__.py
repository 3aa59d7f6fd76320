"""The entrances that join a method to the loop: learning, tomography, recovery and files."""
