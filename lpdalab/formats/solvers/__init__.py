"""What field solvers write: NEC's output, and the far fields of CST and HFSS."""
