//! The instance families of Bansal and Zhang (2021) for the scuts solver.
