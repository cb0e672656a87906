"""What is solved: the equations, their sources, their starts and their exact solutions. Each folder is a group."""
