"""The antenna alone in free space, from turns made in a room."""
